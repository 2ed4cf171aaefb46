"""The Vicsek transition, and whether the runs that show it were long enough."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mesoscopic.chapter.tables import where
from mesoscopic.chapter.verdicts import Measure, Statement, check, claim, margin_of_difference
from mesoscopic.scans.vicsek import REPLICATES

_CLEAR_CHANGE = 0.3  # in the order, from one end of a curve to the other
_NEAR = 0.1  # to an order of 0 or 1, for "disordered" or "ordered"
_UNSEEN = 0.01  # a bias in the order that is smaller than a point of Figure 2


def vicsek_claims(by_noise: pd.DataFrame, by_density: pd.DataFrame) -> Iterator[Statement]:
    orders = where(by_noise, quantity="mean_order")
    for size, curve in orders.groupby("N"):
        sentence = f"Among {size} Vicsek particles, order falls as the noise grows."
        yield _monotonic(sentence, curve.set_index("noise"), "η", -1, _runs(by_noise))
    largest = where(orders, N=orders["N"].max()).sort_values("noise")
    for position, expected, state in ((0, 1, "ordered"), (-1, 0, "disordered")):
        row = largest.iloc[position]
        yield claim(
            f"At a noise of η = {row['noise']:g}, {row['N']} Vicsek particles are {state}.",
            Measure("mean order", row["value"], expected, _NEAR),
            f"Their mean order is {row['value']:.4f}, with a standard error of "
            f"{row['stderr']:.1g}. Within {_NEAR} of {expected} counts as {state}.",
        )
    curve = where(by_density, quantity="mean_order")
    curve = curve.set_index(curve["N"] / curve["box"] ** 2)
    yield _monotonic("Vicsek order grows with the density.", curve, "ρ", 1, _runs(by_density))


def _runs(summary: pd.DataFrame) -> int:
    return summary.attrs["settings"]["replicates"] or REPLICATES


def _monotonic(sentence: str, curve: pd.DataFrame, axis: str, sign: int, runs: int) -> Statement:
    """The order changes clearly from end to end, and no step goes back by more than its noise."""
    curve = curve.sort_index()
    order, stderr = curve["value"].to_numpy(), curve["stderr"].to_numpy()
    steps = sign * np.diff(order)
    noise = margin_of_difference(stderr[1:], stderr[:-1], runs, len(steps))
    backward = np.count_nonzero(~(steps >= -noise))  # a missing value counts too
    is_flat = not steps.sum() > _CLEAR_CHANGE
    way = "up" if sign < 0 else "down"
    return claim(
        sentence,
        Measure(
            f"number of steps, out of {len(steps)}, that go {way} by more than their noise, "
            f"plus one if the whole change is under {_CLEAR_CHANGE},",
            int(backward) + is_flat,
        ),
        f"The mean order goes from {order[0]:.2f} at {axis} = {curve.index[0]:g} to "
        f"{order[-1]:.2f} at {axis} = {curve.index[-1]:g}.",
    )


def burn_in_checks(paths: pd.DataFrame, burn_in: float, duration: float) -> Iterator[Statement]:
    """Runs from an aligned start come down to the steady order, and random ones rise to it."""
    time, late = paths["time"], paths["time"].max() - duration
    as_used = (paths["aligned"] == 1) & time.between(burn_in, burn_in + duration)
    much_later = (paths["aligned"] == 0) & (time > late)
    for noise, runs in paths[as_used | much_later].groupby("noise"):
        means = runs.groupby(["aligned", "replicate"])["order"].mean().unstack("aligned")
        (random, aligned), errors = means.mean(), means.sem()
        allowed = margin_of_difference(errors[0], errors[1], len(means)) + _UNSEEN
        yield check(
            f"For {runs['N'].iloc[0]} Vicsek particles at η = {noise:g}, a burn-in of "
            f"{burn_in:g} steps is enough.",
            Measure("mean order from aligned starts", aligned, random, allowed),
            f"After the burn-in, {len(means)} runs from aligned starts have a mean order of "
            f"{aligned:.3f} ± {errors[1]:.3f}. After {late:g} steps, as many from random starts "
            f"have {random:.3f} ± {errors[0]:.3f}. The tolerance is their noise plus {_UNSEEN}.",
        )
