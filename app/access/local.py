"""Whether a request comes from a program or a page of this machine's own."""

import re
from collections.abc import Collection
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.types import Scope

# What they say does not matter, since it can be forged. A local client sends none.
_FORWARDING = re.compile(r"via|.*forwarded.*|.*-(real|client|connecting)-ip|x-envoy-.*")
_HOST = re.compile(r"(?:\[(?P<v6>[^\]]+)\]|(?P<name>[^:]+))(:[0-9]*)?")


def why_foreign(scope: Scope, headers: Headers, origins: Collection[str]) -> str | None:
    """None for a local request. `origins` are the other pages that count as local."""
    if not is_loopback((scope.get("client") or ("",))[0]):
        return "comes from another address"
    # Unless told otherwise, nginx adds no header and hides the Host, but it speaks HTTP/1.0.
    if scope.get("http_version") == "1.0" or any(map(_FORWARDING.fullmatch, headers)):
        return "seems to have come through a proxy"
    # A site that points its own name at 127.0.0.1 still sends that name.
    host = ",".join(headers.getlist("host")).lower()
    parts = _HOST.fullmatch(host)
    if not (parts and is_loopback(parts["v6"] or parts["name"])):
        return "has a Host other than localhost, 127.0.0.1 or [::1]"
    for origin in headers.getlist("origin"):
        if origin != f"http://{host}" and (origin == "*" or origin not in origins):
            return "has the Origin of a page that VOLT_CORS_ORIGINS does not name"
    return None


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
