"""`residence`: the mean stay on either side of a threshold, or the mean time to a condition."""

from typing import Any

from pydantic import model_validator

from mesoscopic.diagnostics import warn
from mesoscopic.errors import ArgumentError, check_choice
from mesoscopic.model import expression as ex
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.expression import Expr
from mesoscopic.model.parser import parse
from mesoscopic.model.reactions import check_names_known
from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import Formula
from mesoscopic.questions.methods.table import FIRST_PASSAGE, RESIDENCE
from mesoscopic.scans.keys import option_keys
from mesoscopic.scans.stages.stage import Point, PointResult, Row, Stage, note_approximation

_Options: Any = option_keys("replicates", "max_time")


class Residence(_Options):
    threshold: Formula | None = None
    """A stay runs from reaching +threshold until reaching -threshold, or back."""
    observable: str | None = None
    """What the threshold applies to. The default is the model's first observable."""
    until: str | None = None
    """In place of a threshold: the time from the initial state until this condition holds."""

    @model_validator(mode="after")
    def _check_one_goal(self) -> "Residence":
        if (self.threshold is None) == (self.until is None):
            raise ArgumentError("give either `threshold` or `until`, and not both.")
        return self


def _residence_time(point: Point, wanted: Residence) -> PointResult:
    system, method, options = point
    if wanted.until is not None:
        condition = parse_condition(system, wanted.until)
        result = FIRST_PASSAGE.answered_by(method)(system, options, condition)
    else:
        value = ex.evaluate(parse(wanted.threshold), system.constants)
        if not value > 0:
            raise ArgumentError(
                f"the threshold {wanted.threshold} is {value:g} here, and must be above zero."
            )
        result = RESIDENCE.answered_by(method)(system, options, *_sides(system, wanted))
    note_approximation(result.attrs)
    return PointResult(
        [Row("residence_time", result.mean, result.stderr)], [{"time": result.times}]
    )


def _sides(system: System, wanted: Residence) -> tuple[Expr, Expr]:
    """The two conditions between which stays run."""
    measured = system.model.measured
    name = wanted.observable or next(iter(measured))
    check_choice("observable", name, measured)
    threshold = parse(wanted.threshold)
    check_names_known(threshold, system.constants)
    high = ex.call(">=", measured[name], threshold)
    return high, ex.call("<=", measured[name], ex.negate(threshold))


def _check(system: System, wanted: Residence) -> list[object]:
    if wanted.until is None and system.is_on_network:
        raise ArgumentError("stays between thresholds are not timed on a network. Give `until`.")
    if wanted.until is None:
        _sides(system, wanted)
        return [wanted.threshold]
    parse_condition(system, wanted.until)
    if wanted.observable is not None:
        warn("residence.observable has no effect beside `until`. Remove it.")
    return [wanted.until]


RESIDENCE_STAGE = Stage(
    key="residence",
    table="stays",
    question=RESIDENCE,
    run=_residence_time,
    quantities=lambda model: ["residence_time"],
    check=_check,
    refine=lambda wanted: RESIDENCE if wanted.until is None else FIRST_PASSAGE,
)
