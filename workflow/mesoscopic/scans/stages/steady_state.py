"""`steady_state` and `joint`: each observable's law and moments, and the law of two together."""

from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.errors import AbsorbedError, ArgumentError, check_choice
from mesoscopic.model.model import Model
from mesoscopic.model.system import System
from mesoscopic.questions.methods.table import STATIONARY
from mesoscopic.questions.results import SteadyState, Views
from mesoscopic.scans.stages.stage import Point, PointResult, Row, Stage, note_approximation

MOMENTS = ("mean", "mean_abs", "var")
_BY_PRODUCTS = ("extinction_time", "edge_mass", "truncation_error")


def _moment_names(model: Model) -> list[str]:
    return [f"{moment}_{name}" for name in model.measured for moment in MOMENTS]


def _laws_and_moments(point: Point, wanted: bool) -> PointResult:
    measured = point.system.model.measured
    steady = steady_or_quasi(point, [[expr] for expr in measured.values()])
    note_approximation(steady.details)
    rows, details = [], []
    for name, law in zip(measured, steady.laws, strict=True):
        rows += [Row(f"{moment}_{name}", *value) for moment, value in law.moments().items()]
        probability, stderr = law.probabilities()
        columns = {"value": law.values[:, 0], "probability": probability, "stderr": stderr}
        details.append({"observable": [name] * len(stderr), **columns})
    rows += [Row(name, steady.details[name]) for name in _BY_PRODUCTS if steady.details.get(name)]
    return PointResult(rows, details)


def _joint_law(point: Point, names: list[str]) -> PointResult:
    view = [point.system.model.observables.get(name, name) for name in names]
    (law,) = steady_or_quasi(point, [view]).laws
    probability, stderr = law.probabilities()
    columns = dict(zip(names, law.values.T, strict=True))
    return PointResult([], [columns | {"probability": probability, "stderr": stderr}])


def _check_joint(system: System, names: list[str]) -> list[object]:
    for name in names:
        known = [*system.model.observables, *system.model.species]
        check_choice("observable or species", name, known)
    if names[0] == names[1]:
        raise ArgumentError("name two different quantities.")
    return []


def steady_or_quasi(point: Point, views: Views) -> SteadyState:
    solve = STATIONARY.answered_by(point.method)
    try:
        with collecting() as diagnostics:  # dropped with the attempt, if it fails
            steady = solve(point.system, point.options, views, False)
    except AbsorbedError:
        steady = solve(point.system, point.options, views, True)
        diagnose("quasi_stationary", "the model gets absorbed; this is the law until then.")
        return steady
    for found in diagnostics:
        diagnose(*found)
    return steady


STEADY_STATE_STAGE = Stage(
    key="steady_state",
    table="distributions",
    question=STATIONARY,
    run=_laws_and_moments,
    quantities=_moment_names,
    scan_options=STATIONARY.options,
)
JOINT_STAGE = Stage(
    key="joint",
    table="joint",
    question=STATIONARY,
    run=_joint_law,
    check=_check_joint,
    scan_options=STATIONARY.options,
)
