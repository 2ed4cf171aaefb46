"""Bifurcation diagrams and phase portraits, as tables."""

from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import ArgumentError, InputError, LimitError, MethodError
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
from mesoscopic.theory.numeric.mean_field.limit import unrounded
from mesoscopic.theory.numeric.modes import Modes, follow_modes, long_run_distribution, solving


def diagram_of(problem: Bifurcation, progress: Progress) -> Diagram:
    system, parameter = problem.system, problem.parameter
    flow, span = _field(problem), Range(*problem.between)
    with_modes = problem.with_modes and _has_modes(system, flow)
    if problem.is_infinite and flow.has_fixed_pool(span.at(0.5)):
        diagnose(
            "approximate",
            "a conserved total is a fixed count, which is no share of an infinite group, so it "
            "was taken as nothing. Give a size, or write the starting counts as shares of N.",
        )
    share = 0.1 if with_modes else 1.0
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


def _field(problem: Bifurcation) -> Field:
    flow = Field(problem.system, problem.parameter)
    return Field(unrounded(problem.system), problem.parameter) if flow.moves_totals else flow


def _has_modes(system: System, flow: Field) -> bool:
    try:
        if flow.moves_totals:
            raise MethodError(
                f"{flow.parameter} sets a starting count, which a finite group needs whole. Scan "
                "the parameter with `stationary` to see them."
            )
        _require_finite_group(system)
    except InputError as error:
        diagnose("ok", f"the diagram is without the finite group's modes, because {error}")
        return False
    return True


def _require_finite_group(system: System) -> None:
    system.require_jumps("the master equation")
    for message in system.assumptions():
        diagnose("ok", message)


def check_bifurcation(problem: Bifurcation) -> None:
    system, parameter, span = problem.system, problem.parameter, Range(*problem.between)
    flow = _field(problem)
    if problem.is_infinite and (cause := flow.dependence_on_size(span.at(0.5))):
        raise ArgumentError(f"{cause}, so the fixed points depend on its size. Give a size.")
    if not (flow.moves_totals or parameter in ex.names(*flow.equations.laws)):
        raise ArgumentError(f"no rate of {system.model.name} depends on {parameter}. Vary another.")
    for share in (1e-6, 1 - 1e-6):
        at_end, start = (
            with_value(system, parameter, span.at(share)),
            flow.amounts_at(span.at(share)),
        )
        where = f"at {parameter} = {span.at(round(share)):g}"
        if (
            system.size
            and system.model.keeps_total
            and not np.isclose(start.sum(), system.amounts.sum())
        ):
            raise ArgumentError(
                f"{where}, the starting counts do not add up to N. Leave one species out of "
                "`initial`, to make up the number."
            )
        is_signed = any(reaction.is_net for reaction in system.model.reactions)
        counts = system.amounts if system.size is None else system.initial
        if not is_signed and invalid_states(at_end.reaction_rates(counts)):
            raise ArgumentError(f"{where}, {at_end.rate_error(counts)}")


def _proportions(system: System, parameter: str, values: Floats, counts: Floats) -> dict[str, Any]:
    """And the observables, which may use the parameter."""
    model = system.model
    is_group = model.has_size and model.keeps_total and parameter not in system.names_read
    size = system.size or system.scale or (system.amounts.sum() if is_group else 1)
    shares = dict(zip(model.species, counts.T / size, strict=True))
    known = system.constants | dict(zip(model.species, counts.T, strict=True)) | {parameter: values}
    return shares | {
        name: ex.evaluate(expr, known) + np.zeros(len(values))
        for name, expr in model.observables.items()
    }


def portrait_of(system: System, progress: Progress) -> PhasePortrait:
    flow, nowhere = Field(system), np.zeros((0, len(system.initial)))
    roots = flow.fixed_points()
    progress(0.05)
    at_rest = np.vstack([nowhere, *map(flow.counts_at, roots)])
    stability = pd.array([flow.linearised(root).stability for root in roots], "str")
    fixed_points = state_columns(system, at_rest, np.float64) | {"stability": stability}

    try:
        _require_finite_group(system)
        with solving(part_of(progress, 0.65)):
            found = long_run_distribution(system)
        states, probability = found.states * 1.0, found.probability
    except (ArgumentError, LimitError, MethodError) as error:
        diagnose("ok", f"the portrait is without the finite group's distribution, because {error}")
        states, probability = nowhere, np.zeros(0)
    likely = states[probability > 1e-3 * probability.max(initial=0)]
    most = portrait.window(flow, np.vstack([at_rest, likely / 1.4]))

    if flow.dimension == 1:
        line = portrait.line(flow, most)
        motion = state_columns(system, flow.counts_at(line), np.float64)
        motion["velocity"] = flow.velocity(line)[0] * flow.slopes[0, system.lattice.free[0]]
        progress(0.3)
    else:
        paths = portrait.paths(flow, most, part_of(progress, 0.3))
        motion = {
            "path": np.repeat(np.arange(len(paths)), [len(times) for times, _ in paths]),
            "time": np.concatenate([[], *(times for times, _ in paths)]),
            **state_columns(system, np.vstack([nowhere, *(c for _, c in paths)]), np.float64),
        }
    finite = state_columns(system, states, np.float64) | {"probability": probability}
    return PhasePortrait(*map(pd.DataFrame, (fixed_points, motion, finite)))
