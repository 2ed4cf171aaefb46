"""Paths with a row for each event.

The kernels treat the reactions that make one change as one, and draw no number to part them. Which
of them fired is drawn here, in proportion to their rates in the state before. That is its exact
distribution given the path, and it leaves the path as it was.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from mesoscopic import limits
from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.reactions import TIME
from mesoscopic.model.system import System
from mesoscopic.problems.axes import state_columns
from mesoscopic.problems.paths import EveryEvent
from mesoscopic.problems.problem import Columns
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.streams import GOLDEN, point_content, scrambled, stream_key
from mesoscopic.simulation.observers.steps import Steps, record_steps
from mesoscopic.validation.solution import Controls, Solution

_U = np.uint64
_NONE = -1


def sampled_events(
    problem: EveryEvent, engine: Engine, options: Controls
) -> Solution[Iterator[Columns]]:
    rows = event_rows(engine, problem.times, options.replicates, partial(_causes, engine))
    return Solution(rows, engine.settings)


def event_rows(
    engine: Engine, times: Floats, replicates: int, causes: Callable[[Steps], Ints]
) -> Iterator[Columns]:
    """`causes` gives the index of the reaction or the event of each step, or −1 for none."""
    system, rows = engine.system, 0
    labels = pd.array(_labels(system), dtype="str")
    variables = slice(1, 1 + len(system.model.variables))
    begin = times[0] if len(times) > 1 else 0.0
    for steps in record_steps(engine, replicates, begin, times[-1]):
        replicate, before, after = steps
        cause = causes(steps)
        # Each step gives the samples that fall while it waits, and then its own event.
        first, end = times.searchsorted(before[:, 0]), times.searchsorted(after[:, 0])
        has_event = (cause != _NONE) & (after[:, 0] <= times[-1])
        lengths = end - first + has_event
        step = np.repeat(np.arange(len(lengths)), lengths)
        sample = first[step] + np.arange(len(step)) - (lengths.cumsum() - lengths)[step]
        is_sample = sample < end[step]
        states = np.where(is_sample[:, None], before[step, variables], after[step, variables])
        rows += len(step)
        limits.check("or more rows", rows, limits.ROWS_ON_DISK, "Stop earlier.")
        time = np.where(is_sample, times[np.minimum(sample, len(times) - 1)], after[step, 0])
        yield {
            "replicate": replicate[step],
            "time": time,
            **state_columns(system, states, np.int64, time),
            "reaction": labels.take(np.where(is_sample, _NONE, cause[step]), allow_fill=True),
        }


def _labels(system: System) -> list[str]:
    """For each reaction and then each event. Reactions that read alike are numbered."""
    model = system.model
    names = [reaction.label or reaction.equation for reaction in model.reactions]
    alike, seen, labels = Counter(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        labels.append(name if alike[name] == 1 else f"{name} ({seen[name]})")
    return [*labels, *(event.label for event in model.events)]


def _causes(engine: Engine, steps: Steps) -> Ints:
    """The index of each step's label, if anything happened in it."""
    system, model = engine.system, engine.system.model
    species, variables = len(model.species), len(model.variables)
    states = steps.before[:, 1 : 1 + variables]
    change = (steps.after - steps.before)[:, 1 : 1 + species].astype(np.int64)
    causes = np.full(len(change), _NONE)
    known = system.constants | dict(zip(model.variables, states.T, strict=True))
    for index, event in reversed(list(enumerate(model.events))):
        is_true = ex.evaluate(event.trigger, known | {TIME: steps.before[:, 0]}) != 0
        was_false = steps.before[:, 1 + variables + index] == 0
        causes[is_true & was_false] = len(model.reactions) + index

    # A random linear code tells the changes apart without comparing whole rows.
    code = np.random.default_rng(0).integers(2**63, size=species)
    reacted = np.flatnonzero((causes == _NONE) & change.any(axis=1))
    channel = pd.Index(system.changes @ code).get_indexer(change[reacted] @ code)
    position = {id(reaction): index for index, reaction in enumerate(model.reactions)}
    for number, members in pd.Series(reacted).groupby(channel):
        rivals, rows = system.channels[number].reactions, members.to_numpy()
        chosen = np.zeros(len(rows), dtype=int)
        if len(rivals) > 1:
            rates = system.evaluate(
                [r.guarded_rate for r in rivals], states[rows], steps.after[rows, 0]
            )
            bounds = np.maximum(rates, 0).cumsum(axis=0)
            picks = _uniform(engine, steps.replicate[rows], steps.after[rows, 0])
            chosen = (bounds[:-1] <= picks * bounds[-1]).sum(axis=0)
        causes[rows] = np.array([position[id(reaction)] for reaction in rivals])[chosen]
    return causes


def _uniform(engine: Engine, replicate: Ints, time: Floats) -> Floats:
    """A number in [0, 1) that depends only on the seed and the event."""
    key = stream_key(engine.seed, point_content(engine.system), "reaction") % 2**64
    z = _U(key) + replicate.astype(_U) * GOLDEN + time.view(_U)
    return (scrambled(z) >> _U(11)) * 2.0**-53
