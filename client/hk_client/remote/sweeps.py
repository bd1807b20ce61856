"""A sweep: one job for each combination of some values, and their results together."""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hk_client.model.spec import JobSpec
from hk_client.record.labels import describe
from hk_client.record.table import printable
from hk_client.remote.variants import listed, over_grid
from hk_client.result import Result

if TYPE_CHECKING:
    import pandas
    import xarray

Values = dict[str, Any]


class Sweep:
    """The results of `hk_client.sweep` or `Client.sweep`. Iterating gives pairs of values and a result."""

    def __init__(self, spec: JobSpec, grid: Mapping[str, Iterable[Any]]) -> None:
        self._grid = listed(grid)
        variants = over_grid(spec, self._grid)
        self._values, self.specs = [values for values, _ in variants], [spec for _, spec in variants]
        self.results: list[Result | None] = [None] * len(variants)  # None for a job that has not ended

    def __iter__(self) -> Iterator[tuple[Values, Result]]:
        return iter(self._ended())

    def _ended(self) -> list[tuple[Values, Result]]:
        return [(values, result) for values, result in zip(self._values, self.results, strict=True) if result]

    def _finish(self) -> None:
        """Wait for the jobs that are still going."""

    def to_xarray(self) -> "xarray.Dataset":
        """The arrays of `Result.to_xarray`, with a dimension for each path, and each job's `state`."""
        from hk_client.export.stacked import stack

        self._finish()
        return stack(self._grid, self.results)

    def to_pandas(self, observables: str | Sequence[str] | None = None) -> "pandas.DataFrame":
        """The tables of `Result.to_pandas` below each other, with the swept values in the index."""
        from hk_client.export.frame import stack_frames

        self._finish()
        return stack_frames(self._grid, self.results, observables)

    def plot(self, observables: str | Sequence[str] | None = None, **options: Any) -> Any:
        """All the results in one figure, labelled by their values. Takes the options of `Result.plot`."""
        from hk_client.plot import plot

        self._finish()
        return plot(self._labelled(), observables, **options)

    def _labelled(self) -> dict[str, Result]:
        labelled: dict[str, Result] = {}
        for number, (values, result) in enumerate(self._ended(), 1):
            text = describe(values)
            labelled[f"{text} #{number}" if text in labelled else text] = result
        return labelled

    def __repr__(self) -> str:
        succeeded = sum(result.state == "succeeded" for _, result in self._ended())
        return f"<Sweep over {', '.join(self._grid)}: {succeeded} of {len(self.specs)} jobs succeeded>"

    def __str__(self) -> str:
        notes = [
            f"Warning: {text}: {w}" for text, result in self._labelled().items() for w in result.warnings
        ]
        return "\n".join(map(printable, [repr(self), *notes]))


class RunningSweep(Sweep, Generator[tuple[Values, Result], None, None]):
    """A sweep on a service. It is an iterator, which submits the jobs and yields each result as it comes."""

    # Yields each job's place among `specs` and its result. It must not refer to the sweep, so that leaving a
    # loop frees it at once, which cancels the jobs.
    ends: Generator[tuple[int, Result], None, None]

    def __iter__(self) -> "RunningSweep":
        return self

    def send(self, value: None) -> tuple[Values, Result]:
        place, result = next(self.ends)
        self.results[place] = result
        return self._values[place], result

    def throw(self, *exception: Any) -> tuple[Values, Result]:
        self.ends.throw(*exception)
        raise StopIteration

    def _finish(self) -> None:
        for _ in self:
            pass
