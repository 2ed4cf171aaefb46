"""`steady_state` and `joint`: each observable's distribution and moments, and that of two."""

from typing import Annotated

from pydantic import Field

from mesoscopic.errors import ArgumentError
from mesoscopic.model.model import Model
from mesoscopic.model.system import System
from mesoscopic.problems.distribution import MOMENTS, Distribution
from mesoscopic.problems.questions import STATIONARY
from mesoscopic.problems.result import Result
from mesoscopic.problems.stationary import Stationary
from mesoscopic.scans.stages.stage import Row, Stage, Tabulated

_BY_PRODUCTS = ("extinction_time", "edge_mass", "truncation_error")


def _pose_marginals(system: System, wanted: bool, method: str) -> Stationary:
    return Stationary(system, [[expr] for expr in system.model.measured.values()])


def _marginals(result: Result[list[Distribution]], wanted: bool) -> Tabulated:
    rows, details = [], []
    for name, marginal in zip(result.problem.system.model.measured, result.data, strict=True):
        rows += [Row(f"{moment}_{name}", *value) for moment, value in marginal.moments().items()]
        probability, stderr = marginal.probabilities()
        columns = {"value": marginal.values[:, 0], "probability": probability, "stderr": stderr}
        details.append({"observable": [name] * len(stderr), **columns})
    rows += [Row(name, result.settings[name]) for name in _BY_PRODUCTS if result.settings.get(name)]
    return Tabulated(rows, details)


def _moment_names(model: Model) -> list[str]:
    return [f"{moment}_{name}" for name in model.measured for moment in MOMENTS]


def _pose_joint(system: System, names: list[str], method: str) -> Stationary:
    if names[0] == names[1]:
        raise ArgumentError("name two different quantities.")
    return Stationary.of(system, names)


STEADY_STATE = Stage(
    key="steady_state",
    section=bool,
    question=STATIONARY,
    pose=_pose_marginals,
    tabulate=_marginals,
    quantities=_moment_names,
    file="distributions",
    default=True,
    help="Whether to find each observable's stationary distribution and moments.",
)
JOINT = Stage(
    key="joint",
    section=Annotated[list[str], Field(min_length=2, max_length=2)] | None,
    question=STATIONARY,
    pose=_pose_joint,
    help="Two observables or species whose joint distribution is wanted.",
)
