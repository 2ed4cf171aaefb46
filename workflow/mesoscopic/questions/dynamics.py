"""Where does the behaviour change, and what does the flow of the infinite group look like?"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from mesoscopic.errors import ArgumentError, check_choice, located, quoted
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.parser import number
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.system import System, prepare
from mesoscopic.questions.asking import asking
from mesoscopic.questions.diagrams import Diagram, PhasePortrait, check_infinite_limit
from mesoscopic.questions.methods.table import BIFURCATION, PHASE_PORTRAIT
from mesoscopic.theory.numeric.mean_field.continuation import Range

_INFINITE = 10**9  # a size at which terms in 1/N are past notice


def bifurcation(
    model: ModelLike,
    parameter: str,
    between: tuple[float, float],
    size: int | None = None,
    *,
    initial: Mapping[str, object] | None = None,
    progress: bool = False,
) -> Diagram:
    """The mean field's fixed points as `parameter` runs `between` two values.

    `.branches` has the columns branch, the parameter, each species' proportion, the observables and
    stability. `.points` has kind and value: the kinds are fold, pitchfork, transcritical and hopf.
    Given a size, the kind modes marks where that group's steady law gains or loses a mode, and
    `.modes` follows the modes themselves.
    """
    loaded = load_model(model)
    is_infinite = size is None and loaded.needs_size
    system = prepare(loaded, _INFINITE if is_infinite else size, initial)
    span = checked_range(system, parameter, between)
    if is_infinite:
        check_infinite_limit(system, parameter, span)
    with asking(BIFURCATION, system, BIFURCATION.default, {"progress": progress}) as asked:
        diagram = asked.answer(system, asked.options, parameter, span, size is not None)
    attrs = asked.provenance(parameter=parameter, between=list(span))
    attrs |= {"size": None, "initial": None} if is_infinite else {}
    del attrs["parameters"][parameter]
    return _stamped(diagram, attrs)


def phase_portrait(
    model: ModelLike,
    size: int | None = None,
    *,
    initial: Mapping[str, object] | None = None,
    progress: bool = False,
) -> PhasePortrait:
    """The mean field's `.fixed_points` and `.flow`, with the finite group's steady `.law`."""
    system = prepare(load_model(model), size, initial)
    with asking(PHASE_PORTRAIT, system, PHASE_PORTRAIT.default, {"progress": progress}) as asked:
        portrait = asked.answer(system, asked.options)
    return _stamped(portrait, asked.provenance())


def checked_range(system: System, parameter: str, between: Any) -> Range:
    if parameter == SIZE and SIZE not in system.model.parameters:
        raise ArgumentError(
            "the mean field does not depend on N. Vary another parameter, at each size in turn."
        )
    check_choice("parameter", parameter, system.model.parameters)
    if isinstance(between, str) or np.shape(between) != (2,):
        raise ArgumentError(f"between must be two numbers, as (0, 0.5) is, not {quoted(between)}.")
    with located("between"):
        low, high = sorted(map(number, between))
    if low == high:
        raise ArgumentError(f"between needs two different numbers, not {quoted(between)}.")
    return Range(low, high)


def _stamped(result: Any, attrs: dict[str, Any]) -> Any:
    for field in dataclasses.fields(result):
        if field.name != "attrs":
            getattr(result, field.name).attrs = attrs
    return dataclasses.replace(result, attrs=attrs)
