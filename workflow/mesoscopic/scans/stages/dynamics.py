"""`bifurcation` and `phase_portrait`: the mean field's fixed points, beside the finite group."""

from collections import Counter
from typing import Annotated

from pydantic import Field

from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import Number, Section
from mesoscopic.questions.axes import DIAGRAM_COLUMNS, PORTRAIT_COLUMNS
from mesoscopic.questions.methods.table import BIFURCATION, PHASE_PORTRAIT
from mesoscopic.scans.stages.stage import Point, PointResult, Row, Stage


class Bifurcation(Section):
    parameter: str
    """The one that each diagram varies."""
    between: Annotated[list[Number], Field(min_length=2, max_length=2)]
    modes: bool = True
    """Whether to follow the modes of the steady law too, at a point that has a size."""


def _diagram(point: Point, wanted: Bifurcation) -> PointResult:
    from mesoscopic.questions.dynamics import checked_range

    system, method, options = point
    span = checked_range(system, wanted.parameter, wanted.between)
    with_modes = wanted.modes and bool(system.size or system.scale)
    diagram = BIFURCATION.answered_by(method)(system, options, wanted.parameter, span, with_modes)
    rows, seen = [], Counter[str]()
    for kind, value in zip(diagram.points["kind"], diagram.points["value"], strict=True):
        seen[kind] += 1
        rows.append(Row(f"{kind}_{seen[kind]}", value))
    return PointResult(rows, [dict(diagram.table().items())])


def _check_diagram(system: System, wanted: Bifurcation) -> list[object]:
    # Every job reads the configuration, and few need pandas and SciPy for that.
    from mesoscopic.questions.diagrams import checked_field
    from mesoscopic.questions.dynamics import checked_range

    span = checked_range(system, wanted.parameter, wanted.between)
    checked_field(
        system, wanted.parameter, span, wanted.modes and bool(system.size or system.scale)
    )
    return []


def _portrait(point: Point, wanted: bool) -> PointResult:
    portrait = PHASE_PORTRAIT.answered_by(point.method)(point.system, point.options)
    return PointResult([], [dict(portrait.table().items())])


BIFURCATION_STAGE = Stage(
    key="bifurcation",
    table="bifurcation",
    question=BIFURCATION,
    lists_species=True,
    run=_diagram,
    check=_check_diagram,
    columns=DIAGRAM_COLUMNS,
)
PHASE_PORTRAIT_STAGE = Stage(
    key="phase_portrait",
    table="phase_portrait",
    question=PHASE_PORTRAIT,
    lists_species=True,
    run=_portrait,
    columns=PORTRAIT_COLUMNS,
)
