"""HTTP calls with retries. Every failure leaves as one of the client's own errors."""

import math
import random
import time
import uuid
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import httpx

from volt_client import errors

RETRIED = {429, 502, 503, 504}
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 16.0
# Asked for a longer pause than this, a caller would rather have the error.
LONGEST_RETRY_AFTER = 60.0
CONNECT_TIMEOUT = 10.0
# What an answer gets beyond a deadline, since a long poll ends only just at it.
GRACE = 2.0

_REFUSALS: dict[int, type[errors.ApiError]] = {
    **dict.fromkeys((400, 413, 415, 422), errors.InvalidRequestError),
    **dict.fromkeys((401, 403), errors.AccessError),
    **dict.fromkeys((404, 410), errors.NotFoundError),
    409: errors.ConflictError,
    429: errors.RateLimitError,
}


class Transport:
    def __init__(self, url: str, api_key: str | None, retries: int, timeout: float) -> None:
        self._key = (api_key or "").strip()
        # httpx would refuse such a key too, but by quoting it.
        if not (self._key.isascii() and self._key.isprintable()):
            raise ValueError("The API key has a character that no key has. Copy it again.")
        if retries < 0 or not timeout > 0:
            raise ValueError("retries must be 0 or more, and request_timeout above 0.")
        self.url = _checked(url)
        self._retries, self.timeout = retries, timeout
        headers = {"Authorization": f"Bearer {self._key}"} if self._key else {}
        self._http = httpx.Client(base_url=self.url, headers=headers)

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **options: Any) -> Any:
        """The decoded answer, or None if it is empty."""
        response = self.send(method, path, **options)
        try:
            return response.json() if response.content else None
        except ValueError:
            raise errors.VoltError(
                f"{self.url}{path} did not answer with JSON. Check that VOLT_URL names Volt."
            ) from None

    def send(
        self,
        method: str,
        path: str,
        *,
        params: dict[str, Any] | None = None,
        idempotency_key: str | None = None,
        deadline: float = math.inf,
        **body: Any,
    ) -> httpx.Response:
        """No retry starts after `deadline`, which is on the monotonic clock."""
        headers = {}
        if method == "POST":
            headers["Idempotency-Key"] = idempotency_key or str(uuid.uuid4())
        query = {name: value for name, value in (params or {}).items() if value is not None}
        failure: errors.VoltError
        attempt = 0
        while True:
            limit = min(self.timeout, max(deadline - time.monotonic(), 0) + GRACE)
            timeout = httpx.Timeout(limit, connect=min(limit, CONNECT_TIMEOUT))
            # The jitter keeps clients that failed together from returning together.
            pause = min(FIRST_PAUSE * 2 ** min(attempt, 16), LONGEST_PAUSE) * random.uniform(0.5, 1)
            try:
                response = self._http.request(
                    method, path, params=query or None, headers=headers, timeout=timeout, **body
                )
            except httpx.LocalProtocolError as error:
                raise ValueError(self._masked(f"The request cannot be sent: {error}")) from None
            except httpx.RequestError as error:
                failure = errors.UnreachableError(
                    f"Volt did not answer at {self.url} ({type(error).__name__}: "
                    f"{self._masked(str(error))}). Start it with `volt serve`, or set VOLT_URL."
                )
            else:
                if response.is_success:
                    return response
                if method == "DELETE" and attempt and response.status_code == 404:
                    return httpx.Response(204)  # An earlier attempt got through.
                failure = self._refusal(response)
                asked = failure.retry_after or 0
                if failure.status not in RETRIED or asked > LONGEST_RETRY_AFTER:
                    raise failure
                pause = max(pause, asked)
            if attempt == self._retries or time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)
            attempt += 1

    def _refusal(self, response: httpx.Response) -> errors.ApiError:
        status = response.status_code
        try:
            problem = response.json()
            detail = str(problem["detail"])
            faults = {each["field"]: str(each["detail"]) for each in problem.get("errors") or ()}
        except (ValueError, KeyError, TypeError):
            detail, faults = f"{self.url} answered {status} {response.reason_phrase}. ", {}
            detail += (
                f"Set VOLT_URL to where it points: {response.headers['location']}"
                if response.has_redirect_location
                else "That is not one of Volt's own answers, so check VOLT_URL and any proxy."
            )
        error = _REFUSALS.get(status, errors.ServerError if status >= 500 else errors.ApiError)
        faults = {field: self._masked(fault) for field, fault in faults.items()}
        return error(status, self._masked(detail), faults, _retry_after(response))

    def _masked(self, text: str) -> str:
        """A gateway may quote the header that it refused."""
        return text.replace(self._key, "[API key]") if self._key else text


def _checked(url: str) -> str:
    with suppress(httpx.InvalidURL):
        parts = httpx.URL(url.strip())
        is_plain = not (parts.userinfo or parts.query or parts.fragment)
        if parts.scheme in ("http", "https") and parts.host and is_plain:
            return str(parts).rstrip("/")
    # Not quoted, since it may hold a password, or be a key in the wrong place.
    raise ValueError(
        "Write the service's URL like http://127.0.0.1:8000, with no password or query. "
        "A key goes in api_key or VOLT_API_KEY."
    )


def _retry_after(response: httpx.Response) -> float | None:
    text = response.headers.get("retry-after", "")
    with suppress(ValueError):
        return max(0.0, float(text))
    with suppress(ValueError):
        return max(0.0, parsedate_to_datetime(text).timestamp() - time.time())
    return None
