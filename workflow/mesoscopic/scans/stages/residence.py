"""`residence`: the mean stay on either side of a threshold, or the mean time to a condition."""

from typing import Any

from pydantic import model_validator

from mesoscopic.errors import ArgumentError, check_choice
from mesoscopic.model import expression as ex
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.reactions import check_names_known
from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import Formula
from mesoscopic.problems import passage
from mesoscopic.problems import questions as q
from mesoscopic.problems.result import Result
from mesoscopic.scans.keys import option_keys
from mesoscopic.scans.stages.stage import Row, Stage, Tabulated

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


def _pose(system: System, wanted: Residence, method: str) -> passage.MeanTime:
    if wanted.until is not None:
        return passage.Passage(system, [parse_condition(system, wanted.until)], wanted.until)
    measured, threshold = system.model.measured, system.model.parse(wanted.threshold)
    name = wanted.observable or next(iter(measured))
    check_choice("observable", name, measured)
    check_names_known(threshold, system.constants)
    if not (value := ex.evaluate(threshold, system.constants)) > 0:
        raise ArgumentError(
            f"the threshold {wanted.threshold} is {value:g} here, and must be above zero."
        )
    high = ex.call(">=", measured[name], threshold)
    low = ex.call("<=", measured[name], ex.negate(threshold))
    return passage.Residence(system, [high, low], wanted.threshold)


def _tabulate(result: Result[passage.FirstPassage], wanted: Residence) -> Tabulated:
    found = result.data
    return Tabulated([Row("residence_time", found.mean, found.stderr)], [{"time": found.times}])


RESIDENCE = Stage(
    key="residence",
    section=Residence | None,
    question=q.RESIDENCE,
    pose=_pose,
    tabulate=_tabulate,
    quantities=lambda model: ["residence_time"],
    file="stays",
)
