"""`bifurcation` and `phase_portrait`: the mean field's fixed points, beside the finite group."""

from collections import Counter
from typing import Annotated

from pydantic import Field

from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import Number, Section
from mesoscopic.problems import dynamics
from mesoscopic.problems import questions as q
from mesoscopic.problems.result import Result
from mesoscopic.scans.stages.stage import Row, Stage, Tabulated, whole_table


class Bifurcation(Section):
    parameter: str
    """The one that each diagram varies."""
    between: Annotated[list[Number], Field(min_length=2, max_length=2)]
    modes: bool = True
    """Whether to follow the modes of the stationary distribution, at a point with a size."""


def _pose(system: System, wanted: Bifurcation, method: str) -> dynamics.Bifurcation:
    with_modes = wanted.modes and bool(system.size or system.scale)
    return dynamics.Bifurcation.of(system, wanted.parameter, wanted.between, with_modes)


def _diagram(result: Result[dynamics.Diagram], wanted: Bifurcation) -> Tabulated:
    rows, seen = [], Counter[str]()
    for kind, value in zip(result.data.points["kind"], result.data.points["value"], strict=True):
        seen[kind] += 1
        rows.append(Row(f"{kind}_{seen[kind]}", value))
    return whole_table(result, wanted)._replace(rows=rows)


BIFURCATION = Stage(
    key="bifurcation",
    section=Bifurcation | None,
    question=q.BIFURCATION,
    pose=_pose,
    tabulate=_diagram,
    columns=dynamics.DIAGRAM_COLUMNS,
    lists_species=True,
)
PHASE_PORTRAIT = Stage(
    key="phase_portrait",
    section=bool,
    question=q.PHASE_PORTRAIT,
    pose=lambda system, wanted, method: dynamics.Portrait(system),
    columns=dynamics.PORTRAIT_COLUMNS,
    lists_species=True,
    default=False,
    help="Whether to find the mean field's fixed points and flow, beside the finite group.",
)
