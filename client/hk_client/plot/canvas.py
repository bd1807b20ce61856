"""The class of our figures. Importing it loads matplotlib."""

from typing import Any

from matplotlib import get_backend, pyplot
from matplotlib.figure import Figure


class ShownOnce(Figure):
    """A notebook shows a cell's value, and then every open figure. So this one closes when it is shown."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "inline" in get_backend():
            pyplot.close(self)
        return {}  # IPython's own formatters make the picture
