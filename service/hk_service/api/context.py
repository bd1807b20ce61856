"""What the routes share: the service's parts, the caller, and the job that a path names."""

import re
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from hk_client.remote.messages import User
from hk_service.accounts import LOCAL, Accounts
from hk_service.api.admission import body_format
from hk_service.api.guard import RateLimiter
from hk_service.api.refusals import Refuse
from hk_service.api.work import Work
from hk_service.dispatch import Dispatcher, make_celery
from hk_service.ledger import JobRecord, Ledger
from hk_service.settings import DEFAULT_QUOTA, Settings
from hk_service.status import Statuses


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.ledger = Ledger(settings)
        self.accounts = Accounts(self.ledger.store)
        self.dispatcher = Dispatcher(self.ledger, make_celery(settings))
        self.statuses = Statuses(self.ledger)
        self.rates = RateLimiter(settings.max_requests_per_second)
        self.work = Work()

    def job(self, job_id: str, user: User) -> JobRecord:
        """The job, if this user may see it. Somebody else's looks the same as one that does not exist."""
        job = self.ledger.jobs.get(job_id) if re.fullmatch("[0-9a-f]{16}", job_id) else None
        if job is None or not (user.admin or job.owner == user.name):
            raise missing(job_id)
        return job

    def spec_text(self, job_id: str) -> str:
        if (text := self.ledger.jobs.spec(job_id)) is None:
            raise missing(job_id)
        return text

    def job_with_sizes(self, job_id: str, user: User) -> tuple[JobRecord, int, int]:
        """The job, and the bytes of its spec and of its sums."""
        job = self.job(job_id, user)
        return job, *self.ledger.jobs.sizes(job.id)

    def quota(self, user: User) -> int | None:
        """Without accounts there is nobody to keep room for."""
        return self.settings.max_bytes_per_user or (None if user.open else DEFAULT_QUOTA)


def missing(job_id: str) -> Refuse:
    return Refuse(404, f"there is no job {job_id[:40]!r}")


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Service = Annotated[Context, Depends(_context)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _caller(request: Request, service: Service, bearer: _Bearer) -> User:
    user = service.accounts.identify(bearer.credentials) if bearer else None
    if user is None and not service.accounts.exist():
        user = LOCAL
    if user is None:
        service.rates.take(f"address {request.client.host if request.client else ''}")
        detail = "the token is unknown or revoked" if bearer else "this service needs a token: set HK_TOKEN"
        raise Refuse(401, detail, headers={"WWW-Authenticate": "Bearer"})
    service.rates.take(user.name)
    if request.method == "POST" and "content-type" in request.headers:
        body_format(request)
    return user


Caller = Annotated[User, Depends(_caller)]
