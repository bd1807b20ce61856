"""The libraries of the `plot` extra, which the bare client does without."""

import importlib.util

from hk_client.errors import ResultError


def require(purpose: str, *modules: str) -> None:
    if missing := [module for module in modules if importlib.util.find_spec(module) is None]:
        raise ResultError(
            f'{purpose} needs {" and ".join(missing)}: run pip install ".[plot]" in the herman-kluk folder'
        )
