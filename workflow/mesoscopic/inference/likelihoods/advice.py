"""The other likelihoods that would take the same data. No message names one by itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mesoscopic.diagnostics import Diagnostic, collecting
from mesoscopic.errors import InputError, Strength, either
from mesoscopic.inference.likelihoods.table import METHODS, Method
from mesoscopic.inference.recording import Recording, Values, noise_name


@dataclass(frozen=True)
class Alternatives:
    groups: Sequence[Recording]
    chosen: Method

    def of_kind(self, kind: Strength, values: Values) -> str:
        """A sentence that names those which apply near these values, or nothing."""
        methods = [m for m in dict.fromkeys(METHODS.values()) if kind in ("any", m.strength)]
        others = [m for m in methods if m != self.chosen and _takes(m, self.groups, values)]
        routes = [f"the method {either(m.name for m in others)}"] if others else []
        exact = [name for name in self.groups[0].samples.columns if noise_name(name) not in values]
        for method in methods:
            # Measurement error lets values that are no states match those nearby.
            if method.is_discrete and exact and method not in others:
                errors = {name: float(f"{self._spread(name) / 3:.1g}") for name in exact}
                noisy = [replace(group, noisy=group.samples.columns) for group in self.groups]
                guesses = {noise_name(name): error for name, error in errors.items()}
                if _takes(method, noisy, {**values, **guesses}):
                    size = f"the size of the measurement error, as in noise={errors}"
                    routes.insert(0, f"the method '{method.name}' with {size}")
        return f"Use {', or '.join(routes)}." if routes else ""

    def _spread(self, column: str) -> float:
        return self.groups[0].samples.step_size(column)

    def _added(self, message: str, kind: Strength, values: Values) -> str:
        which = "exact" if kind == "exact" else "other"
        none = f"No {which} likelihood takes this model with these data."
        return f"{message} {self.of_kind(kind, values) or none}"

    def completed(self, diagnostic: Diagnostic, values: Values) -> Diagnostic:
        status, message, kind = diagnostic
        return Diagnostic(status, self._added(message, kind, values)) if kind else diagnostic

    @contextmanager
    def advising(self, values: Values) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.instead is None:
                raise
            raise type(error)(self._added(str(error), error.instead, values)) from None


def _takes(method: Method, groups: Sequence[Recording], values: Values) -> bool:
    try:
        with collecting():
            for group in groups:
                for part in method.likelihoods(group.guessing(values), values):
                    part.check_cost(values)
    except InputError:
        return False
    return True
