"""The error for a request that will not be served. Each door renders it in its own protocol."""


class Refusal(Exception):
    """Refuses a request. `status` is the HTTP status; `message` names the cause and is safe to show the caller."""

    def __init__(self, status: int, message: str, *, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.message = message
        self.retry_after = retry_after
