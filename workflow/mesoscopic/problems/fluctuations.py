"""How does the group fluctuate in time, once it has settled?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from mesoscopic.errors import AbsorbedError, InputError, MethodError, located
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

    @classmethod
    def of(cls, system: System, observable: str | None, wanted: Any) -> Self:
        values = check_values(cls.argument, wanted, -np.inf)
        name = next(iter(system.model.measured)) if observable is None else observable
        with located("observable"):
            return cls(system, name, system.parse(name), values)

    @property
    def points(self) -> Floats:
        return np.unique(np.abs(self.wanted))

    @property
    def request(self) -> Mapping[str, Any]:
        return {"observable": self.name}

    @property
    def formulas(self) -> Sequence[object]:
        return [self.name]

    def table(self, data: Curve) -> Columns:
        rows, (along, value) = self.points.searchsorted(np.abs(self.wanted)), self.columns
        return {along: self.wanted, value: data.values[rows], "stderr": data.stderr[rows]}

    def explained(self, error: InputError) -> InputError:
        if not isinstance(error, AbsorbedError):
            return error
        return MethodError(
            f"{self.system.model.name} gets absorbed for good, so it has no stationary "
            f"{self.question.subject}. Ask for its paths or its outcomes.",
            instead="local",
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
