"""Whether the SDE's answer is that of the model's jumps, and how far out it may be.

The referee is the master equation, wherever that is cheap. Failing that, and only if there are
signs of trouble, it is a simulation of the jumps. If that is too dear as well, the signs stand.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from mesoscopic.diagnostics import Diagnostic, collecting, diagnose
from mesoscopic.errors import InputError
from mesoscopic.model.system import System
from mesoscopic.questions.judging.approximation import (
    BIAS,
    EXACT_INSTEAD,
    beyond_chance,
    flag,
    if_cheap,
    unexplained,
)
from mesoscopic.questions.judging.gaps import Gap
from mesoscopic.questions.judging.signs import Sign
from mesoscopic.questions.options import Options
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.leaping.engine import TauLeaping, with_sound_tolerance
from mesoscopic.simulation.ssa.engine import Gillespie

_SUSPECT = BIAS / 3  # a sign of this size is worth a second opinion
_MOST_ERROR = 2 * BIAS  # that a referee lets pass, given its own sampling error
_MOST_BURSTS = 300  # of a simulation that referees: a few seconds, and the same on any machine
_BURSTS_TO_TELL = 20  # after which its pace shows whether it will be done in time

T = TypeVar("T")
E = TypeVar("E", bound=Engine)


@dataclass(frozen=True)
class Inquiry(Generic[T]):
    """One question about one system, in the forms that the SDE and its referees answer."""

    system: System
    sample: Callable[[Engine, Options], T]
    solve: Callable[[int], T | None]
    """By the master equation, within a number of states."""
    gaps: Callable[[T, T], Iterable[Gap]]
    referee_runs: int
    horizon: float = math.inf
    """The last time asked about."""

    @cached_property
    def exact(self) -> T | None:
        return if_cheap(self.system, self.solve)

    def judge(self, ours: T, signs: list[Sign], fix: str = EXACT_INSTEAD) -> float:
        """Flag the answer if it is out by more than the bias. Returns its approximation error."""
        truth = exact = self.exact
        if truth is None and is_suspect(signs):
            truth = self._by_jumps()
        gaps = [] if truth is None else list(self.gaps(ours, truth))
        if not gaps:
            return by_signs(signs)
        finest = min((gap.stderr / gap.scale for gap in gaps if gap.scale), default=0.0)
        if gap := unexplained(gaps):
            causes = [sign.cause for sign in signs if sign.error > BIAS]
            flag(", and ".join([*causes[:1], str(gap)]), fix)
        elif finest > _MOST_ERROR:  # too few runs to refute a loud sign
            by_signs([sign for sign in signs if sign.error > 3 * finest])
        widest = max((gap.size / gap.scale for gap in gaps if gap.scale), default=math.inf)
        return likely_error(signs) if exact is None else min(likely_error(signs), widest)

    def check_for_detours(self, ours: T, engine: Engine) -> bool:
        """Against the exact mean times. False if those are too dear."""
        gaps = [] if self.exact is None else self.gaps(ours, self.exact)
        if gap := beyond_chance((gap for gap in gaps if gap.truth > gap.value), engine.is_exact):
            cause = f"the runs missed a rare, long detour: {gap}"
            diagnose("unconverged", f"{cause}. Use the method 'master', or add replicates.")
        return self.exact is not None

    def if_soon_done(self, engine: Engine) -> T | None:
        """A sound answer from runs that do not depend on the user's seed or threads."""
        budgeted = replace(engine, seed=0, threads=1, progress=_Budget())
        with collecting() as diagnostics, suppress(InputError, _OverBudgetError):
            answer = self.sample(budgeted, Options(replicates=self.referee_runs))
            return answer if _are_harmless(diagnostics) else None
        return None

    def _by_jumps(self) -> T | None:
        """From the cheaper of the two simulators that keep whole counts."""
        exact = Gillespie(system=self.system, seed=0)
        leaping = TauLeaping(system=self.system, seed=0)
        if _cost(exact) <= _cost(leaping):
            return self.if_soon_done(exact)
        leaping, is_sound = with_sound_tolerance(leaping, self.horizon)
        return self.if_soon_done(leaping) if is_sound else None


def heeding(sample: Callable[[E, Options], T], engine: E, options: Options) -> tuple[T, bool]:
    """The answer, and whether it came free of faults, which would make a referee pointless."""
    with collecting() as diagnostics:
        answer = sample(engine, options)
    for found in diagnostics:
        diagnose(*found)
    return answer, _are_harmless(diagnostics)


def is_suspect(signs: list[Sign]) -> bool:
    return any(sign.error > _SUSPECT for sign in signs)


def by_signs(signs: list[Sign]) -> float:
    """As `Inquiry.judge`, where there is no referee."""
    for sign in signs:
        if sign.error > BIAS:
            flag(sign.cause)
            break
    return likely_error(signs)


def likely_error(signs: list[Sign]) -> float:
    """One standard uncertainty, in the units of the bias. A sign stands for three of them."""
    return min(max((sign.error for sign in signs), default=0.0) / 3, _MOST_ERROR)


def _are_harmless(diagnostics: list[Diagnostic]) -> bool:
    return all(found.status == "ok" for found in diagnostics)


def _cost(engine: Engine) -> float:
    return engine.cost_of_step / engine.time_per_step


class _OverBudgetError(Exception):
    pass


@dataclass
class _Budget:
    """A `Progress` that stops the work as soon as it is seen to be too long."""

    bursts: int = 0
    done: float = 0.0

    def __call__(self, fraction: float) -> None:
        self.bursts, self.done = self.bursts + 1, self.done + fraction
        if self.bursts > _BURSTS_TO_TELL + _MOST_BURSTS * min(self.done, 1):
            raise _OverBudgetError
