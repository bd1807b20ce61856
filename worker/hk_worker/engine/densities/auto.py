"""The densities `auto` and `saddle`: pilots choose between the real axis and shifted contours."""

from dataclasses import replace

import numpy as np

from hk_client.model.spec.contour import contour_obstacle
from hk_client.planning import cost
from hk_client.statistics.description import Description, WindowChoice

from ..measures.base import Task
from ..measures.expectations import Expectations
from ..measures.windows import ComplexPairs, Windowed
from ..observables import on_pairs
from ..samplers.flow_adapted import FlowAdapted, spread_steps
from ..samplers.windows import GROUP, Window, Windows
from .base import SET_UP, Request, random_stream
from .contours import Choice, Search
from .pilot import Option, Pilot, too_costly_for_a_pilot

# Below this variance a 1% error takes 10,000 pairs, and a search for contours would cost more than it saves.
_WORTH_SHIFTING = 1.0
# The pilot's variances are rough, and the real axis is safer, so a contour must be this much better.
_MARGIN = 1.25
# Where the real axis is this bad at the end, early windows are kept for their own sake.
_HOPELESS = 1e3


def auto(request: Request) -> list[Task]:
    if too_costly_for_a_pilot(request.system):
        return [request.task(FlowAdapted(request.system, spread_steps(request.system)))]
    pilot, problem = _pilot(request), request.system.problem
    real = pilot.best()
    variances = pilot.variances(real)
    if (
        problem.dimension >= cost.FEWEST_SHIFTED
        and variances.max() > _WORTH_SHIFTING
        and not contour_obstacle(request.sampling, problem)
    ):
        choices = _search(request)
        # The real pilot has too few distant pairs to weigh a revival, and its wide part is wide in all modes.
        revival = any(choice.real_modes for choice in choices) and not real.in_blocks
        while (
            choices
            and not revival
            and not _gains(request, choices[-1], pilot.times, variances * real.seconds)
        ):
            choices.pop()
        if choices and (
            revival
            or variances[-1] > _HOPELESS
            or _MARGIN * _score(request, pilot, choices) < np.sqrt(variances * real.seconds).sum()
        ):
            return [_windowed(request, choices, pilot)]
    return [request.task(*real.build())]


def saddle(request: Request) -> list[Task]:
    """Where no contour is sound, the times stay on the real axis."""
    choices = _search(request)
    covered = choices and choices[-1].times.stop == len(request.system.problem.output_steps)
    return [_windowed(request, choices, None if covered else _pilot(request))]


def _pilot(request: Request) -> Pilot:
    """With the weighted estimator, or observables that have no closed form, only the density is chosen."""
    sampling, system, observables, tick = request
    plain = sampling.estimator == "weighted" or not all(map(system.has_closed_form, observables))
    return Pilot(system, observables, random_stream(sampling, SET_UP, 0), tick, plain)


def _search(request: Request) -> list[Choice]:
    sampling, system, observables, tick = request
    return Search(system, observables, random_stream(sampling, SET_UP, 1), tick).windows()


def _seconds(request: Request, choice: Choice) -> float:
    problem = request.system.problem
    steps = int(problem.output_steps[choice.times.stop - 1])
    return cost.PairCost.of(replace(problem, steps=steps, observables=())).seconds(shifted=True)


def _gains(request: Request, choice: Choice, times: np.ndarray, real_work: np.ndarray) -> bool:
    """`real_work` is variance × seconds on the real axis, at `times`."""
    real = np.interp(np.arange(choice.times.start, choice.times.stop), times, real_work).max()
    return bool(_MARGIN * choice.variance * _seconds(request, choice) < real)


def _pairs(choices: list[Choice]) -> list[int]:
    """In proportion to the variance, which makes the error bars about alike."""
    largest = max(choice.variance for choice in choices)
    return [
        next(n for n in (1, 2, GROUP) if n >= GROUP * choice.variance / largest and n > choice.mirrored)
        for choice in choices
    ]


def _rest(pilot: Pilot, choices: list[Choice]) -> Option | None:
    first = choices[-1].times.stop if choices else 0
    return pilot.best(first) if first <= pilot.times[-1] else None


def _score(request: Request, pilot: Pilot, choices: list[Choice]) -> float:
    """As `Option.score`, for these windows and the real axis after them."""
    seconds, variances = 0.0, []
    for choice, pairs in zip(choices, _pairs(choices), strict=True):
        seconds += _seconds(request, choice) * pairs / GROUP
        inside = (pilot.times >= choice.times.start) & (pilot.times < choice.times.stop)
        variances += [choice.variance * GROUP / pairs] * int(inside.sum())
    if rest := _rest(pilot, choices):
        seconds, variances = seconds + rest.seconds, [*variances, *pilot.variances(rest)]
    return float(np.sqrt(np.array(variances) * seconds).sum())


def _windowed(request: Request, choices: list[Choice], pilot: Pilot | None) -> Task:
    system, times = request.system, request.system.problem.times
    rest = pilot and _rest(pilot, choices)
    if not choices and rest:
        return request.task(*rest.build())
    windows, chosen, real = [], [], None
    for choice, pairs in zip(choices, _pairs(choices), strict=True):
        windows.append(Window(choice.times, choice.sampler, pairs, choice.mirrored))
        span, share = times[choice.times][[0, -1]].tolist(), choice.sampler.contour.share
        chosen.append(WindowChoice(span, "saddle", pairs / GROUP, share, choice.real_modes))
    description = Description("saddle")
    if rest:
        (sampler, real), late = rest.build(), slice(choices[-1].times.stop, len(times))
        windows.append(Window(late, sampler, GROUP))
        chosen.append(WindowChoice(times[late][[0, -1]].tolist(), sampler.description.density, 1.0))
        description = replace(description, mixture=sampler.description.mixture)
    assert real is None or isinstance(real, Expectations)
    measure = Windowed(on_pairs(ComplexPairs(system, request.observables)), real)
    return Task(Windows(system.state, replace(description, windows=chosen), windows), measure)
