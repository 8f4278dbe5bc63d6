"""Downloads with limits, and what an HTTP failure means."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

import httpx

from app.providers.base import ProviderError, RateLimited, Source

MAX_BYTES = 64 * 2**20
# A whole download may take this many timeouts, so that a trickle cannot hold a worker.
TIMEOUTS_PER_DOWNLOAD = 6
DEFAULT_WAIT, MAX_WAIT = timedelta(minutes=15), timedelta(days=1)


def download(provider: Source, path: str, headers: Mapping[str, str] | None = None) -> bytes | None:
    """The body, or None for a 404. Redirects are not followed: a key goes to one host only.

    With a `Range` header it is that part, the whole if that is ignored, or empty past the end.
    """
    deadline = time.monotonic() + TIMEOUTS_PER_DOWNLOAD * provider.timeout
    body = bytearray()
    try:
        with httpx.stream(
            "GET", provider.url + path, headers=headers, timeout=provider.timeout
        ) as response:
            if response.status_code == 404:
                return None
            if "Range" in response.request.headers and response.status_code == 416:
                return b""
            if "Range" not in response.request.headers or response.status_code != 206:
                check_status(provider, response.status_code, response.headers.get("retry-after"))
            for chunk in response.iter_bytes():
                provider.check_in()
                body += chunk
                if len(body) > MAX_BYTES:
                    raise unusable(provider)
                if time.monotonic() > deadline:
                    raise timed_out(provider)
    except httpx.TimeoutException:
        raise timed_out(provider) from None
    except httpx.HTTPError as error:
        raise unreachable(provider, error) from None
    return bytes(body)


def check_status(provider: Source, status: int, retry_after: str | None) -> None:
    if status == 429:
        raise RateLimited(provider.title, _wait(retry_after))
    if status in (401, 403):
        raise ProviderError(
            f"{provider.title} refused access (HTTP {status}). Check the key, if it needs one."
        )
    if status != 200:
        raise ProviderError(f"{provider.title} answered HTTP {status}. Try again later.")


def timed_out(provider: Source) -> ProviderError:
    return ProviderError(
        f"{provider.title} did not answer in time. Try again later, or raise VOLT_PROVIDER_TIMEOUT."
    )


def unreachable(provider: Source, error: Exception) -> ProviderError:
    # The error's own text can quote a header.
    return ProviderError(
        f"The connection to {provider.title} failed ({type(error).__name__}). "
        "Check the network, or try again later."
    )


def unusable(provider: Source) -> ProviderError:
    return ProviderError(
        f"{provider.title} sent an empty reply, a web page or something else that is not its "
        "data. Try again later."
    )


def _wait(retry_after: str | None) -> timedelta:
    """`Retry-After` is a number of seconds or a date."""
    try:
        if retry_after is not None and retry_after.isdecimal():
            wait = timedelta(seconds=int(retry_after))
        else:
            wait = parsedate_to_datetime(retry_after or "") - datetime.now(UTC)
    except (ValueError, TypeError, OverflowError):
        return DEFAULT_WAIT
    return min(max(wait, timedelta(seconds=1)), MAX_WAIT)
