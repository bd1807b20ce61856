"""The web page and the offline API reference."""

from fastapi import FastAPI


def install(app: FastAPI) -> None:
    """Add the page's routes to `app`, which must be made with `docs_url=None, redoc_url=None`."""
