"""The times, lags and frequencies that go into a question, and the columns that come out."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, ModelError, quoted
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System


def check_values(name: str, given: Any, least: float = 0.0) -> Floats:
    if isinstance(given, range):
        limits.check(name, len(given), limits.VALUES_IN_MEMORY, "Ask for fewer.")
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not len(values) or not (np.isfinite(values) & (values >= least)).all():
        raise ArgumentError(
            f"{name} must be a list of finite numbers{', zero or more' if least == 0 else ''}, "
            f"not {quoted(given)}. For example: {name}=[0, 1, 2.5]."
        )
    return values


def check_times(times: Any) -> Floats:
    values = check_values("times", times)
    if (np.diff(values) < 0).any():
        raise ArgumentError(f"times must not decrease, as {quoted(times)} do. Sort them.")
    return values


def in_any_order(name: str, given: Any) -> tuple[Floats, Ints]:
    """The distinct values, sorted, and where each of those given is among them."""
    return np.unique(check_values(name, given), return_inverse=True)


def check_columns_free(system: System, columns: Iterable[str], also: Iterable[str] = ()) -> None:
    taken = {*system.model.species, *system.model.observables, *also}
    for name in taken.intersection(columns):
        raise ModelError(f"'{name}' would collide with a column of this result. Rename it.")


def state_columns(
    system: System, states: np.ndarray, kind: type, time: Any = 0.0
) -> dict[str, Any]:
    """From [row, variable] to each species' count, of the type `kind`, and each observable."""
    model = system.model
    counts: np.ndarray = states.T[: len(model.species)].astype(kind, copy=False)
    observed = system.evaluate(list(model.observables.values()), states, time)
    return dict(zip([*model.species, *model.observables], [*counts, *observed], strict=True))
