"""Keeping what a job has computed when it stops early, without harming a file that holds more."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hk_client.errors import ResultError

if TYPE_CHECKING:
    from hk_client.result import Result


def _progress_in(path: Path) -> tuple[str, int] | None:
    """The state and samples of the result in a file. None if it holds something else."""
    from hk_client.result import Result

    with suppress(ResultError, OSError):
        if path.suffix.lower() != ".csv":
            found = Result.load(path)
            return found.state, found.samples
        if match := re.search(rb'^# state: "(\w+)"\n# samples: (\d+)$', path.read_bytes(), re.MULTILINE):
            return match[1].decode(), int(match[2])
    return None


def _may_replace(path: Path, result: Result) -> bool:
    if not path.is_file() or not path.stat().st_size:
        return True
    held = _progress_in(path)
    return held is not None and held[0] != "succeeded" and held[1] <= result.samples


def _beside(path: Path) -> Iterator[Path]:
    for number in count(1):
        yield path.with_name(f"{path.stem}.partial{f'-{number}' if number > 1 else ''}{path.suffix}")


def place_for(result: Result, output: Path) -> Path:
    """`output`, unless the result is partial and that file holds anything but a lesser partial result."""
    if result.state == "succeeded" or _may_replace(output, result):
        return output
    return next(path for path in _beside(output) if _may_replace(path, result))


def rescue(result: Result, output: Path | None, name: str) -> str:
    """Save an interrupted result, by default under a new name in the working folder. Returns what to say."""
    wanted = place_for(result, output) if output else None
    places = [wanted] if wanted else []
    for folder in (Path(), Path(tempfile.gettempdir())):
        places.append(next(path for path in _beside(folder / f"{name}.json") if not os.path.lexists(path)))
    for path in places:
        try:
            result.save(path)
        except ResultError as error:
            cause = error
        else:
            spared = f", and left {output} as it was" if output and path != output and output.exists() else ""
            return f"Wrote {path}, with the {result.samples:,} samples that were computed{spared}"
    return f"Could not save what was computed: {cause}"


def show(notes: list[str], text: str) -> None:
    """Whoever read the output may have been interrupted too."""
    for message, err in ((text, False), ("\n".join(notes), True)):
        with suppress(OSError):
            if message:
                click.echo(message, err=err)
