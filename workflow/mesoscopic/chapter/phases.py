"""Where a two-choice model is ordered: exactly, and according to its Fokker-Planck equation."""

import numpy as np
import pandas as pd
import sympy as sp

from mesoscopic.chapter.tables import model_of
from mesoscopic.theory.symbolic.algebra import numeric
from mesoscopic.theory.symbolic.derivation import derive
from mesoscopic.theory.symbolic.observable import ObservableEquation


def critical_size(equation: ObservableEquation) -> sp.Expr:
    """The N at which the stationary density is neither peaked nor hollow at m = 0."""
    curvature = equation.density_slope.diff(equation.variable).subs(equation.variable, 0)
    (size,) = sp.solve(curvature, equation.size)
    return size


def phase_table(distributions: pd.DataFrame) -> pd.DataFrame:
    """A row for each point of a scan over N and one parameter."""
    model, axes = model_of(distributions), distributions.attrs["axes"]
    equation = derive(model).equation("m")
    assert equation is not None
    fixed = {sp.Symbol(name): v for name, v in model.parameters.items() if name not in axes}
    symbols = [sp.Symbol(name) for name in axes]
    slope = numeric([equation.density_slope.subs(fixed)], [equation.variable, *symbols])
    critical = numeric([critical_size(equation).subs(fixed)], symbols)
    # Each exact probability beside its approximation, in one pass for all the points.
    rounded = distributions.assign(value=distributions["value"].round(10))
    rounded.attrs = {}  # pandas would copy them at every step
    wide = rounded.groupby([*axes, "value", "method"])["probability"].sum().unstack(fill_value=0)
    m, rows = np.linspace(0, 1, 2001), []
    for point, at_point in wide.groupby(axes):
        order = np.abs(at_point.index.get_level_values("value").to_numpy())
        exact, approximate = at_point["master"].to_numpy(), at_point["fokker_planck"].to_numpy()
        log_p = np.cumsum(slope([m, *(np.full(len(m), value) for value in point)])[0])
        rows.append(
            dict(zip(axes, point, strict=True))
            | {
                "mean_abs_m": exact @ order,
                "exact_mode": order[exact.argmax()],
                "fokker_planck_mode": m[log_p.argmax()] if log_p[1] > log_p[0] else 0.0,
                "critical_size": critical(np.array(point, dtype=float))[0],
                "distance": np.abs(exact - approximate).sum() / 2 if approximate.any() else np.nan,
            }
        )
    return pd.DataFrame(rows)
