"""Puts the parts of a step together, and moves a set of trajectories through time."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from hk_client.model.problem import Problem

from ..potentials import Potential
from ..vector.graph import Rows
from ..vector.program import Call, Program, blocks_for, buffer, gather, iterate, scatter
from .layout import Layout
from .stability import Piece, Stability, stage_fraction
from .tangent import Tangent
from .verlet import Verlet

_FRAME_BYTES = 3 << 18  # with the state and the values, they fit the second cache
_FEWEST_FRAMES = 8
_FIRST_CACHE = 1 << 14
_ROWS_A_CALL = 1 << 24  # some tens of milliseconds, so that a batch can report and be cancelled

Tick = Callable[[], None]
ALL_TIMES = slice(None)


class Parts(NamedTuple):
    """What a propagator is made of. The stability and the integrator have taken their rows of the layout."""

    problem: Problem
    potential: Potential
    layout: Layout
    stability: Stability
    verlet: Verlet


class _Step:
    """A step's stages, and all their calls as one table."""

    def __init__(self, stages: list[Program]) -> None:
        self.stages, self.rows = stages, np.concatenate([stage.rows for stage in stages])


class Propagator:
    """Up to `capacity` trajectories. `frames[time, block, row, lane]` holds the latest run of outputs."""

    def __init__(self, parts: Parts, capacity: int, most_times: int) -> None:
        problem, self._potential, layout, self.stability, self._verlet = parts
        self._problem, self._fractions = problem, problem.fractions
        self._schedules: dict[tuple[int, int], list[tuple[slice, list[np.ndarray]]]] = {}
        self._stretches: dict[int, Program] = {}
        self.frame = self._verlet.frame()
        self.state = buffer(blocks_for(capacity), layout.size)
        frame_bytes = 8 * capacity * self.frame.size
        times = min(len(problem.output_steps), most_times, max(_FEWEST_FRAMES, _FRAME_BYTES // frame_bytes))
        self.frames = buffer(times, blocks_for(capacity), self.frame.size)
        self._group = max(1, min(4, _FIRST_CACHE // self.state[0].nbytes))
        self._steps_a_call = max(1, _ROWS_A_CALL // (self.state.size // 8 * problem.dimension))
        self._count = self._done = 0
        # A step begins with the last half kick of the one before, so the start undoes one.
        self._begin = self._fuse([self._verlet.begin, partial(self._verlet.kick, -self._fractions[-1] / 2)])

    def _fuse(self, pieces: list[Piece]) -> Program:
        def fused(formulas: list[Piece], state: Rows, frame: Rows) -> None:
            for formula in formulas:
                formula(state, frame)  # type: ignore[operator]

        calls: list = []
        for finished, group in groupby(pieces, lambda piece: isinstance(piece, Call)):
            run = list(group)
            calls += run if finished else [Call(partial(fused, run), self.state, self.frames)]
        return Program(calls)

    def _drift(self, fraction: float) -> list[Piece]:
        return [
            partial(self._verlet.drift, fraction),
            *self.stability.drift(self.state, stage_fraction(fraction)),
        ]

    @cached_property
    def _later_stages(self) -> list[Program]:
        kick = self._verlet.kick
        return [
            self._fuse([partial(kick, (a + b) / 2), *self._drift(b)]) for a, b in pairwise(self._fractions)
        ]

    def _step(self, output: list[Piece]) -> _Step:
        first, last, kick = self._fractions[0], self._fractions[-1], self._verlet.kick
        pieces: list[Piece] = [partial(kick, last / 2), self._verlet.watch, *output, partial(kick, first / 2)]
        if type(self.stability) is Tangent:  # these trajectories only shape a density, and go unwatched
            pieces = [partial(kick, (last + first) / 2)]
        return _Step([self._fuse([*pieces, *self._drift(first)]), *self._later_stages])

    @cached_property
    def _plain(self) -> _Step:
        return self._step([])

    @cached_property
    def _recording(self) -> _Step:
        return self._step(self._record())

    def _record(self) -> list[Piece]:
        verlet, frame = self._verlet, self.frame
        return [
            partial(verlet.record, frame),
            *self.stability.record(self.state, frame),
            *verlet.after_record(frame),
        ]

    def _stretch(self, history: np.ndarray) -> Program:
        """Plain steps that fill `history` with their Hessians, and then the work that they have deferred."""
        if len(history) not in self._stretches:
            calls = [
                call.on(self.state, rows)
                for step in history
                for stage, rows in zip(self._plain.stages, step, strict=True)
                for call in stage.calls
            ]
            calls += self.stability.catch_up(self.state, self._fractions, len(history))
            self._stretches[len(history)] = Program(calls)
        return self._stretches[len(history)]

    def _run_stage(self, program: Program, slot: int = 0) -> None:
        if self._verlet.supplied:
            verlet = self._verlet
            q = gather(self.state[:, verlet.q.start : verlet.q.stop], self._count)
            supplied = self._potential.supply(q, hessian=type(self.stability) is not Stability)
            scatter(supplied, self.state[:, verlet.supplied.start : verlet.supplied.stop])
        program.run(blocks_for(self._count), start=slot)

    def start(self, points: np.ndarray) -> None:
        """`points` is [q and p, trajectory]."""
        self._count, self._done = points.shape[1], 0
        self.state[:] = 0.0
        self.stability.reset(self.state)
        self._verlet.place(points, self.state)
        self._run_stage(self._begin)

    def advance(self, steps: int, tick: Tick) -> None:
        """Go on, without output, until `steps` are done."""
        while self._done < steps:
            if self.stability.history is None:
                self._iterate(np.full(min(self._steps_a_call, steps - self._done), -1), tick)
            else:
                history = self.stability.history[: steps - self._done]
                self._stretch(history).run(blocks_for(self._count))
                self._done += len(history)
                tick()

    def settle(self) -> None:
        """Give a tangent map the last half kick of the step that `advance` ended with."""
        self._run_stage(self._settling)

    @cached_property
    def _settling(self) -> Program:
        half, kick = self._fractions[-1] / 2, self._verlet.kick
        return self._fuse([partial(kick, half), *self.stability.settle(self.state), partial(kick, -half)])

    def _iterate(self, slots: np.ndarray, tick: Tick) -> None:
        """A step for each entry of `slots`: the frame that gets the state before it, or −1."""
        if self._verlet.supplied:  # Python has to evaluate the potential before each stage
            for slot in slots:
                for program in (self._plain if slot < 0 else self._recording).stages:
                    self._run_stage(program, max(slot, 0))
                tick()
        else:  # only the variants in use are compiled
            recording = self._recording if slots[-1] >= 0 else self._plain
            records_all = slots[0] >= 0 and slots[-1] - slots[0] == len(slots) - 1
            plain = self._recording if records_all else self._plain
            iterate(plain.rows, recording.rows, slots, blocks_for(self._count), self._group)
            tick()
        self._done += len(slots)

    def _schedule(self, window: slice) -> list[tuple[slice, list[np.ndarray]]]:
        """For each filling of the frames: its output times, and their steps in runs of one call each."""
        steps = self._problem.output_steps
        start, end, _ = window.indices(len(steps))
        if (start, end) not in self._schedules:
            together, schedule = max(1, self._steps_a_call // self._problem.output_every), []
            for first in range(start, end, len(self.frames)):
                outputs = steps[first : min(end, first + len(self.frames))]
                runs = np.split(outputs, range(together, len(outputs), together))
                schedule.append((slice(first, first + len(outputs)), runs))
            self._schedules[start, end] = schedule
        return self._schedules[start, end]

    def outputs(self, points: np.ndarray, tick: Tick, window: slice = ALL_TIMES) -> Iterator[slice]:
        """Fill the frames again and again, and say which of the output times in `window` they hold."""
        self.start(points)
        for times, runs in self._schedule(window):
            filled = 0
            for run in runs:
                self.advance(int(run[0]), tick)
                slots = np.arange(filled, filled + len(run))
                if run[-1] - run[0] >= len(run):
                    slots, frames = np.full(run[-1] - run[0] + 1, -1), slots
                    slots[run - run[0]] = frames
                self._iterate(slots, tick)
                filled += len(run)
            yield times

    def points(self) -> np.ndarray:
        """q and p as [row, trajectory] after `advance`; p still lacks the step's last half kick."""
        return gather(self.state[:, self._verlet.q.start : self._verlet.p.stop], self._count)

    def health(self) -> tuple[np.ndarray, np.ndarray]:
        """Each trajectory's largest energy error over its energy scale (NaN if lost), and its phase."""
        verlet, points = self._verlet, self.points()
        rows = [verlet.energy_error, verlet.energy_scale, verlet.action]
        error, scale, action = gather(self.state[:, rows], self._count)
        q, p = points[: len(verlet.q)], points[len(verlet.q) :]
        return error / scale, (np.abs(action) + np.abs(q * p).sum(axis=0)) / self._problem.epsilon
