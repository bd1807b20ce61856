"""The web page and the API reference. Both are static files that load nothing from other hosts."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles

from hk_client.examples import EXAMPLES
from hk_client.model import kinds

_STATIC = Path(__file__).parent / "static"

# No inline script or style, so text that found its way into the page could still not run.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Browsers ask before they reuse a file, so an upgrade never mixes old and new modules.
    "Cache-Control": "no-cache",
}
# The page itself cannot write HTML from a string at all. Swagger UI needs to.
_PAGE_HEADERS = _HEADERS | {"Content-Security-Policy": f"{_POLICY}; require-trusted-types-for 'script'"}

_router = APIRouter(include_in_schema=False)


class _Files(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(_HEADERS)
        return response


@_router.get("/")
def _page() -> Response:
    return FileResponse(_STATIC / "index.html", headers=_PAGE_HEADERS)


@_router.get("/docs")
def _reference() -> Response:
    return FileResponse(_STATIC / "docs.html", headers=_HEADERS)


@_router.get("/static/examples.json")
def _examples() -> Response:
    examples = [{"name": e.name, "summary": e.summary, "text": e.text} for e in EXAMPLES.values()]
    return JSONResponse(examples, headers=_HEADERS)


@_router.get("/static/kinds.json")
def _kinds() -> Response:
    methods = {
        name: asdict(traits) | {"title": traits.title or name.capitalize()}
        for name, traits in kinds.METHODS.items()
    }
    return JSONResponse({"methods": methods}, headers=_HEADERS)


def install(app: FastAPI) -> None:
    """Add the page's routes to `app`, which must be made with `docs_url=None, redoc_url=None`."""
    app.include_router(_router)
    app.mount("/static/swagger", _Files(packages=[("fastapi_offline", "static")]))
    app.mount("/static", _Files(directory=_STATIC))
