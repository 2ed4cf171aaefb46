"""The linear noise approximation: Gaussian fluctuations about a fixed point, at any size."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import InputError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.judging.approximation import DEARER_IN_TIME, if_cheap
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Curve
from mesoscopic.questions.solved import in_time
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.mean_field import linear_noise

TOLERATED = 0.05
_SUSPECT = 1e-3  # a low bar, since the estimate cannot see a far state that noise alone reaches


def autocorrelation(system: System, options: Options, observable: Expr, lags: Floats) -> Curve:
    values, error = linear_noise.autocorrelation(system, observable, lags)
    exact = _if_suspect(error, in_time.autocorrelation, system, observable, lags)
    return _judged(values, error if exact is None else np.abs(values - exact).max())


def spectrum(system: System, options: Options, observable: Expr, frequencies: Floats) -> Curve:
    power, error = linear_noise.power(system, observable, frequencies)
    exact = _if_suspect(error, in_time.spectrum, system, observable, frequencies)
    return _judged(power, error if exact is None else np.abs(power / exact - 1).max())


def _if_suspect(
    error: float, solver: Callable[..., Curve], system: System, observable: Expr, wanted: Floats
) -> Floats | None:
    """The master equation's values, if the estimated error calls for them and they are cheap."""

    def solve(most_states: int) -> Floats:
        return solver(system, Options(), observable, wanted, most_states // DEARER_IN_TIME).values

    if not error < _SUSPECT and len(stable_states(system)) == 1:  # several have their own warning
        with suppress(InputError):  # as for a model that dies out in the end
            return if_cheap(system, solve)
    return None


def _judged(values: Floats, error: float) -> Curve:
    if not error <= TOLERATED:
        effect = f"out by about {error:.0%}" if error < 1 else "far out"
        diagnose(
            "approximate",
            "the fluctuations are too large for the linear noise approximation, which may be "
            f"{effect}. {linear_noise.INSTEAD}",
        )
    return Curve(values, np.zeros(len(values)), {"error_estimate": float(error)})
