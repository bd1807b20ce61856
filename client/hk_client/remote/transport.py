"""HTTP with retries, and the service's refusals as exceptions."""

import random
import time
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from hk_client import errors
from hk_client.remote.messages import Refusal
from hk_client.remote.proxy import route_to

# A service that has never answered is more likely misspelt than restarting.
_RETRY_SECONDS, _FIRST_RETRY_SECONDS = 600.0, 3.0
_ERRORS: dict[int, type[errors.ServiceError]] = {
    401: errors.AccessDenied,
    403: errors.AccessDenied,
    404: errors.JobNotFound,
    413: errors.LimitExceeded,
    429: errors.LimitExceeded,
    502: errors.ServiceUnavailable,
    503: errors.ServiceUnavailable,
    504: errors.ServiceUnavailable,
}

M = TypeVar("M", bound=BaseModel)
_NO_SERVICE = (
    ". If no service is up, start one with `hk serve` or set HK_URL; `hk run JOB` and hk_client.run need none"
)


def _base_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL as error:
        raise errors.HKError(f"the service's URL is not valid: {error}") from None
    if url.scheme not in ("http", "https") or not url.host or url.userinfo or (url.port or 0) > 65535:
        raise errors.HKError("the service's URL must look like http://HOST:PORT; a token goes in HK_TOKEN")
    return url


class Transport:
    """Every request of the API is safe to repeat, those that add work through an idempotency key."""

    def __init__(self, url: str, token: str | None, timeout: float, retry_seconds: float | None) -> None:
        base = _base_url(url)
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise errors.AccessDenied("the token has characters that no token has; copy it again")
        self.url = str(base).rstrip("/")
        self._retry_seconds = retry_seconds
        self._answered = False
        transport, self._proxy = route_to(base)
        self._speaker = f"asked for {self.url}, {self._proxy}" if self._proxy else self.url
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=timeout,
            transport=transport,
        )

    @property
    def open(self) -> bool:
        return not self._http.is_closed

    def close(self) -> None:
        self._http.close()

    def fetch(self, model: type[M], method: str, path: str, **options: Any) -> M:
        try:
            return model.model_validate_json(self.request(method, path, **options).content)
        except ValidationError:
            raise errors.ServiceError(f"{self._speaker} does not answer like a herman-kluk service") from None

    def request(
        self, method: str, path: str, *, until: float = float("inf"), **options: Any
    ) -> httpx.Response:
        """`until`, on the monotonic clock, cuts the retries short."""
        default = _RETRY_SECONDS if self._answered else _FIRST_RETRY_SECONDS
        patience = default if self._retry_seconds is None else self._retry_seconds
        deadline, pause, repeated = min(time.monotonic() + patience, until), 0.1, False
        while True:
            try:
                response = self._http.request(method, path, **options)
            except httpx.RequestError as error:
                failure: errors.HKError = self._silence(error)
            else:
                status = response.status_code
                self._answered |= status < 500
                # The first try may have deleted the job, and its answer been lost.
                if response.is_success or (repeated and method == "DELETE" and status == 404):
                    return response
                failure, transient = self._refusal(response)
                if not transient:
                    raise failure
            if (left := deadline - time.monotonic()) <= 0:
                raise failure
            time.sleep(min(pause * random.uniform(0.5, 1), left))
            pause, repeated = min(2 * pause, 5), True

    def _silence(self, error: httpx.RequestError) -> errors.ServiceUnavailable:
        cause = str(error) or type(error).__name__
        if self._proxy:
            return errors.ServiceUnavailable(
                f"no answer from {self._proxy} on the way to {self.url}: {cause}"
            )
        cure = "" if self._answered else _NO_SERVICE
        return errors.ServiceUnavailable(f"no answer from {self.url}: {cause}{cure}")

    def _refusal(self, response: httpx.Response) -> tuple[errors.HKError, bool]:
        """The exception for an answer, and whether asking again may help."""
        status = response.status_code
        try:
            body = Refusal.model_validate_json(response.content)
        except ValidationError:  # a proxy's answer, or some other server's
            detail = f"{self._speaker} answers {status} {response.reason_phrase}"
            # Neither a missing job nor a bad token is the cause.
            foreign = status == 404 or (self._proxy and status in (401, 403))
            kind = errors.ServiceError if foreign else _ERRORS.get(status, errors.ServiceError)
            return kind(detail, status), status in (429, 502, 503, 504)
        if status == 422:
            return errors.SpecError(body.detail, [(p.field, p.message) for p in body.problems]), False
        kind = _ERRORS.get(status, errors.ServiceError)
        return kind(body.detail, status), "retry-after" in response.headers
