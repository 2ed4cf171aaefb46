"""The linear noise approximation: Gaussian fluctuations about a fixed point, at any size."""

import numpy as np

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Curve
from mesoscopic.theory.numeric.mean_field import linear_noise


def autocorrelation(system: System, options: Options, observable: Expr, lags: Floats) -> Curve:
    values, error = linear_noise.autocorrelation(system, observable, lags)
    return Curve(values, np.zeros(len(lags)), {"error_estimate": error})


def spectrum(system: System, options: Options, observable: Expr, frequencies: Floats) -> Curve:
    power, error = linear_noise.power(system, observable, frequencies)
    return Curve(power, np.zeros(len(frequencies)), {"error_estimate": error})
