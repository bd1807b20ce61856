"""What a run on a grid costs, the limits on that, and the progress."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable

from hk_client.model.formula.expansion import expansion_budget
from hk_client.model.formula.nodes import size
from hk_client.model.formula.ordering import Product, products
from hk_client.model.problem import Problem
from hk_client.planning.grids import CALL_OVERHEAD, OUTPUT_STAGES

from ...errors import EngineError
from ...exact.grid import Grid
from ...exact.levels import Levels
from ...exact.measurement import ordered_symbols

MAX_POINTS = 1_500_000
_BEAT_WORK = 1e6
_WAVES_A_RUN = 12  # the memory of a plain run, in waves; each operator at time 0 adds two
# The share of a thermal state that may be left out, and the load up to which one so small is afforded.
_LEFT_OUT = ((1e-10, 0.005), (1e-7, 0.05), (1e-5, 0.15))
_MOST_LEFT_OUT = 1e-4


def _product_cost(product: Product) -> float:
    transforms = math.prod(n + 1 for n in Counter(product.indices).values()) if product.indices else 0
    return 0.1 + 0.03 * size(product.function) + transforms


def _output_cost(problem: Problem, symbols: dict[str, list[Product]]) -> float:
    """The time that one output takes, in stages of propagation."""
    total = OUTPUT_STAGES
    for observable in problem.observables:
        cost = observable.at_time_t.traits.grid_cost + sum(map(_product_cost, symbols[observable.name]))
        total += (
            4 * (OUTPUT_STAGES + cost) if observable.kind_of_b else cost
        )  # a correlation measures four waves
    return total


class Work:
    def __init__(
        self, problem: Problem, heartbeat: Callable[[float], None], levels: Levels | None, most_work: float
    ) -> None:
        self.most_work = most_work
        self.problem = problem
        self.heartbeat = heartbeat
        self.symbols = ordered_symbols(problem)
        operators = (o.operator for o in problem.observables if o.operator is not None)
        self.operators = {node: products(node, expansion_budget()) for node in operators}
        self.step_cost = len(problem.fractions)
        self.output_cost = _output_cost(problem, self.symbols)
        self.setup_cost = 5 + 2 * len(problem.state.coefficients)
        self.spent = self.next_beat = self.done = 0.0
        self.progress = (0.0, 1.0)  # the share that is done at the next run's start and end
        self.levels = levels or self._affordable_levels()

    def _affordable_levels(self) -> Levels:
        """Digits are given up only where they are dear."""
        for left_out, most_load in _LEFT_OUT:
            with contextlib.suppress(EngineError):  # fewer levels may fit
                self.levels = Levels.of(self.problem, left_out)
                if self.load(self.first_grid()) < most_load:
                    return self.levels
        return Levels.of(self.problem, _MOST_LEFT_OUT)

    def first_grid(self) -> Grid:
        return Grid.around_state(self.problem, self.levels.swing(self.problem))

    def start_cost(self, quanta: tuple[int, ...]) -> float:
        """Of making one level's waves."""
        return 0.2 * sum(quanta) + sum(
            1 + _product_cost(p) for terms in self.operators.values() for p in terms
        )

    def work(self, grid: Grid) -> float:
        problem, levels = self.problem, self.levels.kept
        outputs = math.ceil(problem.steps / problem.output_every) + 1
        a_level = (1 + len(self.operators)) * problem.steps * self.step_cost + outputs * self.output_cost
        stages = self.setup_cost + len(levels) * (self.start_cost(levels[-1].quanta) + a_level)
        return stages * (grid.points + CALL_OVERHEAD)

    @property
    def most_points(self) -> int:
        return MAX_POINTS * _WAVES_A_RUN // (_WAVES_A_RUN + 2 * len(self.operators))

    def load(self, grid: Grid) -> float:
        """The share of the limits that one run takes."""
        return max(self.work(grid) / self.most_work, grid.points / self.most_points)

    def check_affordable(self, grid: Grid, smaller: Grid, cause: str) -> None:
        needs = f"too large for exact: it needs a grid of at least {grid} points {cause}"
        if grid.points > self.most_points:
            raise EngineError(f"{needs}, and the limit is {self.most_points:,} points; use herman_kluk")
        if self.spent + self.work(grid) + self.work(smaller) > self.most_work:
            count = len(self.levels.kept)
            each = f" for each of {count:,} thermal levels" if count > 1 else ""
            raise EngineError(
                f"{needs}, and {self.problem.steps:,} steps on it{each} are over the limit of a few "
                "minutes; take fewer steps or outputs, or use herman_kluk"
            )

    def spend(self, grid: Grid, stages: float, share: float = 0.0) -> None:
        start, end = self.progress
        self.spent += stages * (grid.points + CALL_OVERHEAD)
        self.done = max(self.done, start + (end - start) * share)  # A restart does not turn the bar back.
        if self.spent >= self.next_beat:
            self.next_beat = self.spent + _BEAT_WORK
            self.heartbeat(self.done)
