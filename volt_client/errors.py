"""Everything that the client raises about the service. Bad arguments raise built-in errors."""


class VoltError(Exception):
    """The base of all of these."""


class VoltWarning(UserWarning):
    """The service's warning about an upload or a result."""


class UnreachableError(VoltError, ConnectionError):
    """No answer came from Volt, even after the retries."""


class ApiError(VoltError):
    """The service refused or failed. `detail` is its message, which names the cause and the mend.

    `errors` maps each invalid field to its fault, and `retry_after` is in seconds.
    """

    def __init__(
        self,
        status: int,
        detail: str,
        errors: dict[str, str] | None = None,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(status, detail)
        self.status = status
        self.detail = detail
        self.errors = errors or {}
        self.retry_after = retry_after

    def __str__(self) -> str:
        return self.detail


class InvalidRequestError(ApiError):
    """400, 413, 415 or 422: an option or the data cannot be used."""


class AccessError(ApiError):
    """401 or 403: the API key is missing, wrong or not allowed to do this."""


class NotFoundError(ApiError):
    """404, or 410 for what has expired."""


class ConflictError(ApiError):
    """409: the request does not fit what is stored."""


class RateLimitError(ApiError):
    """429, after the retries."""


class ServerError(ApiError):
    """500 and above."""


class JobFailedError(VoltError):
    """The job ended with no result. The message is its `error`."""


class JobCancelledError(VoltError):
    """The job was cancelled."""


class WaitTimeoutError(VoltError, TimeoutError):
    """The wait ran out. The job goes on."""
