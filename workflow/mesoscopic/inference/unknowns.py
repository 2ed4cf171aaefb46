"""The free parameters of a fit: where each starts, and the range that it may take."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mesoscopic.errors import ArgumentError, check_choice, located, quoted
from mesoscopic.inference.recording import noise_name
from mesoscopic.inference.series.stretches import Stretches, names_of
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.model import Model
from mesoscopic.model.parser import number, positive

_TAKE_ANY_SIGN = ("exp", "tanh", "sinh", "sin", "atan")


class Unknowns(NamedTuple):
    names: list[str]
    start: Floats
    """None is zero, since a rate of zero would hide the jumps that it governs."""
    lower: Floats
    upper: Floats
    is_rate: Floats
    """One for a parameter that scales with the unit of time, as far as its form shows."""
    is_shape: NDArray[np.bool_]
    """Whether it is any other parameter of a rate, such as a capacity or a threshold."""
    fixed: dict[str, float]
    """The measurement errors that are not free."""

    def values(self, at: Floats) -> dict[str, float]:
        return self.fixed | dict(zip(self.names, at.tolist(), strict=True))


def measurement_errors(
    noise: object, free: Sequence[str], model: Model, columns: Sequence[str]
) -> dict[str, float | None]:
    """Each noisy column's standard deviation, or None if it is free and has no starting value."""
    if noise is not None and not isinstance(noise, Mapping):
        if len(columns) > 1:
            raise ArgumentError(f"noise must name its columns, as in {{'{columns[0]}': 0.05}}.")
        noise = {columns[0]: noise}
    errors: dict[str, float | None] = {}
    with located("noise"):
        for column, value in (noise or {}).items():
            check_choice("column", column, columns)
            if error := positive(f"the error of {column}", value, or_zero=True):
                errors[column] = error
    for column in columns:
        if noise_name(column) in free and noise_name(column) not in model.parameters:
            errors.setdefault(column, None)
        if column in errors and noise_name(column) in model.parameters:
            raise ArgumentError(f"{noise_name(column)} names a measurement error. Rename it.")
    return errors


def free_names(model: Model, free: object, columns: Sequence[str]) -> list[str]:
    measured = [model.observables.get(column, column) for column in columns]
    read = ex.names(*(reaction.rate for reaction in model.reactions), *measured)
    if free is None:
        return [name for name in model.parameters if name in read]
    names = names_of("free", free)
    for name in names:
        with located("free"):
            check_choice("parameter", name, [*model.parameters, *map(noise_name, columns)])
        if name in model.parameters and name not in read:
            raise ArgumentError(
                f"the parameter {name} is in no rate or recorded observable of {model.name}, so "
                "the data cannot identify it. Take it out of `free`."
            )
    return names


def unknowns(
    model: Model,
    names: list[str],
    errors: Mapping[str, float | None],
    bounds: object,
    samples: Stretches,
) -> Unknowns:
    rates = [reaction.rate for reaction in model.reactions]
    plain = {name for rate in rates for name in _outside_functions(rate)}
    factors = {name for rate in rates for name in _factors(rate)}
    typical = min((abs(v) for n, v in model.parameters.items() if v and n in factors), default=1.0)
    starts = {name: value or typical for name, value in model.parameters.items()}
    ranges = {
        name: (0.0 if name in plain and value >= 0 else -np.inf, np.inf)
        for name, value in model.parameters.items()
    }
    for column, error in errors.items():
        spread = samples.step_size(column)
        starts[noise_name(column)] = error or spread / 3
        ranges[noise_name(column)] = (1e-4 * spread, np.inf)
    ranges |= _given_ranges(bounds, names)
    lower, upper = np.array([ranges[name] for name in names]).reshape(-1, 2).T
    start = np.clip([starts[name] for name in names], lower, upper)
    start = np.where(
        start == 0, np.where(upper > 0, np.minimum(upper / 2, typical), -typical), start
    )
    fixed = {noise_name(c): starts[noise_name(c)] for c in errors if noise_name(c) not in names}
    is_rate = np.array([name in factors for name in names], dtype=float)
    is_shape = np.isin(names, ex.names(*rates)) & (is_rate == 0)
    return Unknowns(names, start.clip(lower, upper), lower, upper, is_rate, is_shape, fixed)


def _outside_functions(expr: Expr) -> list[str]:
    """The names that must not be negative: all but those inside an exponential or the like."""
    if not isinstance(expr, Call):
        return ex.names(expr)
    if expr.op in _TAKE_ANY_SIGN:
        return ex.names(*(node for node in ex.walk(expr) if ex.is_call(node, "inv", "^", "sqrt")))
    return [name for arg in expr.args for name in _outside_functions(arg)]


def _factors(expr: Expr) -> list[str]:
    if isinstance(expr, Call) and expr.op in ("+", "*"):
        return [name for arg in expr.args for name in _factors(arg)]
    return [expr] if isinstance(expr, str) else []


def _given_ranges(bounds: Any, names: Sequence[str]) -> dict[str, tuple[float, float]]:
    if bounds is not None and not isinstance(bounds, Mapping):
        raise ArgumentError(f"expected bounds like {{'p': (0, 1)}}, not {quoted(bounds)}.")
    ranges = {}
    for name, pair in (bounds or {}).items():
        with located("bounds"):
            check_choice("free parameter", name, names)
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                raise ArgumentError(f"expected a pair like (0, 1) for {name}, not {quoted(pair)}.")
            low, high = (
                open_end if end in (None, open_end) else number(end)
                for end, open_end in zip(pair, (-np.inf, np.inf), strict=True)
            )
            if low >= high:
                raise ArgumentError(f"{name} cannot lie between {low:g} and {high:g}. Swap them.")
        ranges[name] = (low, high)
    return ranges
