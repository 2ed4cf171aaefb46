"""How does the group fluctuate in time, once it has settled?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from mesoscopic.errors import AbsorbedError, InputError, located
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.problems.axes import check_values
from mesoscopic.problems.problem import Columns, Curve, Estimate, Problem
from mesoscopic.problems.questions import AUTOCORRELATION, SPECTRUM


@dataclass(frozen=True, eq=False)
class Fluctuation(Problem[Curve]):
    """A curve that is even in its argument, so that the answer is given at `points`."""

    argument: ClassVar[str]
    columns: ClassVar[tuple[str, str]]

    name: str
    observable: Expr
    wanted: Floats
    quasi: bool = False
    """Whether it is of the runs that survive for long after: the Q-process."""

    @classmethod
    def of(cls, system: System, observable: str | None, wanted: Any, quasi: bool = False) -> Self:
        values = check_values(cls.argument, wanted, -np.inf)
        name = next(iter(system.model.measured)) if observable is None else observable
        with located("observable"):
            return cls(system, name, system.parse(name), values, quasi)

    @property
    def points(self) -> Floats:
        return np.unique(np.abs(self.wanted))

    @property
    def request(self) -> Mapping[str, Any]:
        return {"observable": self.name, "quasi": bool(self.quasi)}

    @property
    def formulas(self) -> Sequence[object]:
        return [self.name]

    def table(self, data: Curve) -> Columns:
        rows, (along, value) = self.points.searchsorted(np.abs(self.wanted)), self.columns
        return {along: self.wanted, value: data.values[rows], "stderr": data.stderr[rows]}

    def as_answered(self, settings: Mapping[str, Any]) -> Self:
        """A method that never meets the absorbing state answers for the survivors, unasked."""
        return replace(self, quasi=True) if settings.get("quasi") else self

    def explained(self, error: InputError) -> InputError:
        if self.quasi or not isinstance(error, AbsorbedError):
            return error
        return AbsorbedError(
            f"{self.system.model.name} gets absorbed for good, so it has no stationary "
            f"{self.question.subject}. Ask for the one conditional on survival (quasi=True or "
            "--quasi), or for its paths or its outcomes."
        )


class Autocorrelation(Fluctuation):
    question, argument, columns = AUTOCORRELATION, "lags", ("lag", "value")

    def estimates(self, data: Curve, reference: Curve) -> Iterator[Estimate]:
        for lag, value, stderr in zip(self.points, data.values, data.stderr, strict=True):
            yield Estimate(f"the autocorrelation at lag {lag:g}", value, stderr, 1, 1, data.freedom)


class Spectrum(Fluctuation):
    question, argument, columns = SPECTRUM, "frequencies", ("frequency", "power")

    def estimates(self, data: Curve, reference: Curve) -> Iterator[Estimate]:
        for at, power, stderr in zip(self.points, data.values, data.stderr, strict=True):
            yield Estimate(f"the power at frequency {at:g}", power, stderr, power, 0, data.freedom)
