"""The FastAPI application."""

import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from hk_client import __version__
from hk_service import web
from hk_service.api import changing, checking, operating, reading, refusals, showing
from hk_service.api.context import Context
from hk_service.api.guard import LoopbackGuard
from hk_service.api.schema import add_spec_to_openapi
from hk_service.api.work import AfterAnswer
from hk_service.reconciler import Reconciler
from hk_service.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    context = Context(settings)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        stop = threading.Event()
        reconciler = Reconciler(context.ledger, context.dispatcher)
        threading.Thread(target=reconciler.run, args=(stop,), daemon=True).start()
        yield
        stop.set()

    app = FastAPI(title="herman-kluk", version=__version__, docs_url=None, redoc_url=None, lifespan=lifespan)
    app.state.context = context
    app.add_middleware(AfterAnswer)
    app.add_middleware(LoopbackGuard, accounts=context.accounts)
    refusals.install(app)
    for router in (reading.router, changing.router, checking.router, showing.router, operating.router):
        app.include_router(router, responses=refusals.documented(401, 403, 422, 429, 503))
    app.include_router(operating.public)
    add_spec_to_openapi(app)
    web.install(app)
    return app
