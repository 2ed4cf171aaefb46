"""Bifurcation diagrams and phase portraits, as tables."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import ArgumentError, LimitError, MethodError
from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System, invalid_states
from mesoscopic.problems.axes import state_columns
from mesoscopic.problems.dynamics import Bifurcation, Diagram, PhasePortrait
from mesoscopic.progress import Progress, part_of
from mesoscopic.theory.numeric.mean_field import portrait
from mesoscopic.theory.numeric.mean_field.bifurcation import follow_branches
from mesoscopic.theory.numeric.mean_field.continuation import Range
from mesoscopic.theory.numeric.mean_field.equilibria import Field, with_value
from mesoscopic.theory.numeric.modes import Modes, follow_modes, long_run_distribution


def diagram_of(problem: Bifurcation, progress: Progress) -> Diagram:
    system, parameter, with_modes = problem.system, problem.parameter, problem.with_modes
    flow, span = Field(system, parameter), Range(*problem.between)
    share = 0.2 if with_modes else 1.0
    curves, changes = follow_branches(flow, span, part_of(progress, share))
    if not curves:
        raise MethodError(
            f"the mean field of {system.model.name} has no isolated fixed point in this range: it "
            "grows for ever, or rests anywhere on a line. Follow it with simulate, or ask for "
            "outcomes."
        )
    points = np.hstack([curve.points for curve in curves])
    branches = {
        "branch": np.repeat(np.arange(len(curves)), [len(curve.stability) for curve in curves]),
        parameter: points[-1],
        **_proportions(system, parameter, points[-1], flow.counts_at(points)),
        "stability": [word for curve in curves for word in curve.stability],
    }
    seen: list[Modes] = []
    values: list[float] = []
    if with_modes:
        reach = flow.counts_at(points).max(axis=0)
        seen, values = follow_modes(system, parameter, span, reach, part_of(progress, 1 - share))
    nowhere = np.zeros((0, len(system.initial)))
    at = np.repeat([modes.value for modes in seen], [len(modes.counts) for modes in seen])
    modes = {
        parameter: at,
        **_proportions(system, parameter, at, np.vstack([nowhere, *(m.counts for m in seen)])),
        "probability": np.concatenate([[], *(modes.probability for modes in seen)]),
    }
    where = np.array([*(change.point[-1] for change in changes), *values], dtype=float)
    counts = [flow.counts_at(change.point) for change in changes]
    counts += [np.full(len(system.initial), np.nan)] * len(values)
    special = {
        "kind": pd.array([change.kind for change in changes] + ["modes"] * len(values), "str"),
        "value": where,
        **_proportions(system, parameter, where, np.vstack([nowhere, *counts])),
    }
    in_order = pd.DataFrame(special).sort_values("value", kind="stable", ignore_index=True)
    return Diagram(pd.DataFrame(branches), in_order, pd.DataFrame(modes))


def check_bifurcation(problem: Bifurcation) -> None:
    system, parameter, span = problem.system, problem.parameter, Range(*problem.between)
    if problem.is_infinite:
        _check_infinite_limit(system, parameter, span)
    flow = Field(system, parameter)
    if not (flow.moves_totals or parameter in ex.names(*flow.equations.laws)):
        raise ArgumentError(f"no rate of {system.model.name} depends on {parameter}. Vary another.")
    if flow.moves_totals and problem.with_modes:
        raise MethodError(
            f"{parameter} sets a starting count, which a finite group needs whole, so its modes "
            "cannot be followed. Leave the size out, or scan the parameter."
        )
    for share in (1e-6, 1 - 1e-6):
        at_end = with_value(system, parameter, span.at(share))
        if invalid_states(at_end.reaction_rates(system.initial)):
            raise ArgumentError(
                f"at {parameter} = {span.at(round(share)):g}, {at_end.rate_error(system.initial)}"
            )


def _check_infinite_limit(system: System, parameter: str, span: Range) -> None:
    """Twice the group must have twice the rates, or the fixed points depend on the size."""
    assert system.size is not None
    flow, twice = Field(system, parameter), dataclasses.replace(system, size=2 * system.size)
    values = flow.values(flow.scattered(span.at(0.5)))
    values[:-1] += 0.01 * system.size  # where a term in 1/N is negligible
    doubled = Field(twice, parameter).equations.rates(np.vstack([2 * values[:-1], values[-1:]]))
    agrees = np.isclose(
        doubled, 2 * flow.equations.rates(values), rtol=1e-4, atol=0, equal_nan=True
    )
    for index in np.flatnonzero(agrees.mean(axis=1) < 0.9)[:1]:
        raise ArgumentError(
            f"the rate of {flow.equations.reactions[index]} does not grow in proportion to the "
            "group, so the fixed points depend on its size. Give a size."
        )


def _proportions(system: System, parameter: str, values: Floats, counts: Floats) -> dict[str, Any]:
    """And the observables, which may use the parameter."""
    model = system.model
    is_group = model.has_size and model.keeps_total and parameter not in system.names_read
    size = system.size or system.scale or (system.initial.sum() if is_group else 1)
    shares = dict(zip(model.species, counts.T / size, strict=True))
    known = system.constants | dict(zip(model.species, counts.T, strict=True)) | {parameter: values}
    return shares | {
        name: ex.evaluate(expr, known) + np.zeros(len(values))
        for name, expr in model.observables.items()
    }


def portrait_of(system: System) -> PhasePortrait:
    flow, nowhere = Field(system), np.zeros((0, len(system.initial)))
    roots = flow.fixed_points()
    at_rest = np.vstack([nowhere, *map(flow.counts_at, roots)])
    stability = pd.array([flow.linearised(root).stability for root in roots], "str")
    fixed_points = state_columns(system, at_rest, np.float64) | {"stability": stability}

    try:
        found = long_run_distribution(system)
        states, probability = found.states * 1.0, found.probability
    except (LimitError, MethodError) as error:
        diagnose("ok", f"the portrait is without the finite group's distribution, because {error}")
        states, probability = nowhere, np.zeros(0)
    likely = states[probability > 1e-3 * probability.max(initial=0)]
    most = portrait.window(flow, np.vstack([at_rest, likely / 1.4]))

    if flow.dimension == 1:
        line = portrait.line(flow, most)
        motion = state_columns(system, flow.counts_at(line), np.float64)
        motion["velocity"] = flow.velocity(line)[0]
    else:
        paths = portrait.paths(flow, most)
        motion = {
            "path": np.repeat(np.arange(len(paths)), [len(times) for times, _ in paths]),
            "time": np.concatenate([[], *(times for times, _ in paths)]),
            **state_columns(system, np.vstack([nowhere, *(c for _, c in paths)]), np.float64),
        }
    finite = state_columns(system, states, np.float64) | {"probability": probability}
    return PhasePortrait(*map(pd.DataFrame, (fixed_points, motion, finite)))
