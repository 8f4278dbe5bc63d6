"""What tables and pictures share: an ETag that spares the work, and a file name."""

import hashlib
import re
from collections.abc import Callable
from importlib.metadata import version
from typing import Any
from urllib.parse import quote

from fastapi import Request, Response
from pydantic_core import to_json

NOT_MODIFIED: dict[int | str, dict[str, Any]] = {
    304: {"description": "`If-None-Match` has the current `ETag`."}
}

# An upgrade may compute or draw the same rows otherwise.
_SOFTWARE = [version(name) for name in ("volt-forecast", "numpy", "scipy", "pyarrow", "matplotlib")]


def conditional(request: Request, state: Any, respond: Callable[[], Response]) -> Response:
    """304 if the client has this answer already, and only otherwise `respond()`.

    `state` is whatever the body depends on besides the URL. Read it no later than the body's data.
    """
    # A URL under `latest` stands for one forecast after another.
    url = [request.scope["path"], request.scope.get("resolved"), request.query_params.multi_items()]
    subject = [_SOFTWARE, url, state]
    tag = f'"{hashlib.sha256(to_json(subject)).hexdigest()[:32]}"'
    held = ",".join(request.headers.getlist("If-None-Match"))
    if tag in (each.strip().removeprefix("W/") for each in held.split(",")):
        response = Response(status_code=304)
    else:
        response = respond()
        # Only now is it known that there is something for the star to match.
        if held.strip() == "*":
            response = Response(status_code=304)
    # Even a finished forecast can be deleted or lose its paths, so a cache must always ask.
    response.headers.update({"ETag": f"W/{tag}", "Cache-Control": "no-cache"})
    return response


def disposition(kind: str, path: str) -> str:
    """A `Content-Disposition` that names the file after its URL's path, which holds users' ids."""
    name = re.sub(r"[^\w.-]+", "_", path.strip("/").replace("/", "-"))
    plain = re.sub(r"[^\x00-\x7f]+", "_", name)
    header = f'{kind}; filename="{plain}"'
    return header if plain == name else f"{header}; filename*=UTF-8''{quote(name)}"
