"""Drift and diffusion estimated from sampled paths, as one would from data."""

import pandas as pd
import sympy as sp

from mesoscopic.chapter.tables import model_of
from mesoscopic.theory.symbolic.algebra import numeric
from mesoscopic.theory.symbolic.derivation import derive

_BINS = 21
_FEWEST_IN_BIN = 500


def increment_table(paths: pd.DataFrame) -> pd.DataFrame:
    """The first two conditional moments of m's increments, per unit time, beside f and g²."""
    equation = derive(model_of(paths)).equation("m")
    assert equation is not None
    values = {sp.Symbol(name): value for name, value in paths.attrs["parameters"].items()}
    derived = numeric(
        [equation.drift.subs(values), (equation.noise**2).subs(values)], [equation.variable]
    )

    ahead = paths.groupby("replicate")[["time", "m"]].shift(-1)
    interval, jump = ahead["time"] - paths["time"], ahead["m"] - paths["m"]
    steps = pd.DataFrame({"m": paths["m"], "drift": jump / interval}).dropna()
    steps["derived_drift"], steps["derived_diffusion"] = derived([steps["m"].to_numpy()])
    which = pd.cut(steps["m"], _BINS, labels=False)
    # About the mean increment, whose square would otherwise pass for noise.
    residual = steps["drift"] - steps.groupby(which)["drift"].transform("mean")
    bins = steps.assign(diffusion=residual**2 * interval).groupby(which)
    # Given m, increments are uncorrelated, so the plain standard error applies.
    table = bins.mean().join(bins[["drift", "diffusion"]].sem().add_suffix("_stderr"))
    return table[bins.size() >= _FEWEST_IN_BIN].reset_index(drop=True)
