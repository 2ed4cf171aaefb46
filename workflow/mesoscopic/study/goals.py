"""What a scan means at one of its points."""

from collections.abc import Mapping

from mesoscopic.errors import ArgumentError, check_choice
from mesoscopic.model import expression as ex
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.expression import Expr
from mesoscopic.model.parser import parse
from mesoscopic.model.reactions import SIZE, Model, check_names_known
from mesoscopic.model.system import System, prepare
from mesoscopic.study.scans import Residence, Scan


def system_at(model: Model, scan: Scan, point: Mapping[str, float]) -> System:
    parameters = {name: point[name] for name in model.parameters}
    size = None if model.defines_n else point.get(SIZE)
    return prepare(model.with_parameters(parameters), size, scan.initial)


def residence_goals(system: System, residence: Residence) -> list[Expr]:
    """One condition to wait for, or the two between which stays run."""
    if residence.until is not None:
        return [parse_condition(system, residence.until)]
    measured = system.model.measured
    name = residence.observable or next(iter(measured))
    check_choice("observable", name, measured)
    threshold = parse(residence.threshold)
    check_names_known(threshold, system.constants)
    return [
        ex.call(">=", measured[name], threshold),
        ex.call("<=", measured[name], ex.negate(threshold)),
    ]


def check_threshold(system: System, residence: Residence) -> None:
    value = ex.evaluate(parse(residence.threshold), system.constants)
    if not value > 0:
        raise ArgumentError(
            f"the threshold {residence.threshold} is {value:g} here, and must be above zero."
        )
