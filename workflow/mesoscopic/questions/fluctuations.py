"""How does the group fluctuate in time, once it has settled?"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mesoscopic.errors import AbsorbedError, MethodError, located
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.network.preparing import NetworkLike, prepare_on
from mesoscopic.model.system import System, prepare
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.axes import check_values
from mesoscopic.questions.methods.table import AUTOCORRELATION, SPECTRUM, Question
from mesoscopic.questions.options import Options

if TYPE_CHECKING:  # a scan's configuration imports this module, and needs no pandas
    import pandas as pd

COLUMNS = {AUTOCORRELATION.name: ("lag", "value"), SPECTRUM.name: ("frequency", "power")}


@takes_options(AUTOCORRELATION)
def autocorrelation(
    model: ModelLike,
    size: float | None = None,
    observable: str | None = None,
    lags: ArrayLike | None = None,
    method: str = AUTOCORRELATION.default,
    *,
    initial: Mapping[str, object] | None = None,
    network: NetworkLike | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """The steady correlation of an observable or a species with itself, each of `lags` later.

    The columns are lag, value (1 at lag 0) and stderr. The default is the first observable.
    """
    system = prepare_on(network, load_model(model), size, initial, formulas=[observable])
    wanted = check_values("lags", lags, -np.inf)
    return _ask(AUTOCORRELATION, system, observable, wanted, method, options)


@takes_options(SPECTRUM)
def spectrum(
    model: ModelLike,
    size: float | None = None,
    observable: str | None = None,
    frequencies: ArrayLike | None = None,
    method: str = SPECTRUM.default,
    *,
    initial: Mapping[str, object] | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """The steady power of an observable or a species at each of the angular `frequencies`.

    The columns are frequency, power and stderr. The power is the integral of C(τ) exp(−iωτ) over
    all τ, for the autocovariance C. The default is the first observable.
    """
    system = prepare(load_model(model), size, initial)
    wanted = check_values("frequencies", frequencies, -np.inf)
    return _ask(SPECTRUM, system, observable, wanted, method, options)


def _ask(
    question: Question[Any],
    system: System,
    observable: str | None,
    wanted: Floats,
    method: str,
    options: Mapping[str, Any],
) -> "pd.DataFrame":
    name, expr = observed(system, observable)
    with asking(question, system, method, options, [name]) as asked:
        columns, details = steady_curve(question, method, system, asked.options, expr, wanted)
    import pandas as pd

    frame = pd.DataFrame(columns)
    frame.attrs = asked.provenance(**details, observable=name)
    return frame


def observed(system: System, observable: str | None) -> tuple[str, Expr]:
    name = next(iter(system.model.measured)) if observable is None else observable
    with located("observable"):
        return name, system.parse(name)


def steady_curve(
    question: Question[Any],
    method: str,
    system: System,
    options: Options,
    observable: Expr,
    wanted: Floats,
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The columns and the details. Both curves are even, so a method sees only sorted sizes."""
    distinct, positions = np.unique(np.abs(wanted), return_inverse=True)
    try:
        curve = question.answered_by(method)(system, options, observable, distinct)
    except AbsorbedError:
        fix = "Use the method 'linear_noise' for the fluctuations until then, or ask for transient"
        raise MethodError(
            f"{system.model.name} gets absorbed for good, so it has no steady {question.subject}. "
            f"{'Ask for paths' if system.is_on_network else fix} or outcomes."
        ) from None
    along, value = COLUMNS[question.name]
    columns = {along: wanted, value: curve.values[positions], "stderr": curve.stderr[positions]}
    return columns, curve.details
