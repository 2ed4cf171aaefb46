"""The Vicsek transition, and whether the runs that show it were long enough."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mesoscopic.chapter.tables import Tables, where
from mesoscopic.chapter.verdicts import Claim, judge

_SIGMAS = 5


def vicsek_claims(tables: Tables) -> Iterator[Claim]:
    by_noise = where(tables["vicsek_noise_summary"], quantity="mean_order")
    for size, curve in by_noise.groupby("N"):
        yield _monotonic(f"Vicsek, N = {size}: order falls as the noise grows", curve, "noise", -1)
    largest = where(by_noise, N=by_noise["N"].max()).sort_values("noise")
    for row, expected, state in (
        (largest.iloc[0], 1, "ordered"),
        (largest.iloc[-1], 0, "disordered"),
    ):
        claim = f"Vicsek, N = {row['N']}: the flock is {state} at η = {row['noise']:g}"
        yield judge(claim, expected, row["value"], 0.1, "Mean order.")
    by_density = where(tables["vicsek_density_summary"], quantity="mean_order")
    yield _monotonic("Vicsek: order grows with the density", by_density, "N", 1)
    settings = tables["vicsek_noise_summary"].attrs["settings"]
    paths = tables["vicsek_burn_in_trajectories"]
    yield from _burn_in(paths, settings["burn_in"], settings["duration"])


def _monotonic(claim: str, curve: pd.DataFrame, axis: str, direction: int) -> Claim:
    curve = curve.sort_values(axis)
    order, stderr = curve["value"].to_numpy(), curve["stderr"].to_numpy()
    against = ~(direction * np.diff(order) > -_SIGMAS * np.hypot(stderr[1:], stderr[:-1]))
    too_flat = not direction * (order[-1] - order[0]) > 0.3
    evidence = (
        f"From {order[0]:.2f} to {order[-1]:.2f}. Counts the steps that go the other way by over "
        f"{_SIGMAS} standard errors, and one more if the whole change is under 0.3."
    )
    return judge(claim, 0, against.sum() + too_flat, 0, evidence)


def _burn_in(paths: pd.DataFrame, burn_in: float, duration: float) -> Iterator[Claim]:
    """Runs from an aligned start come down to the steady order, and random ones climb up to it."""
    time, end = paths["time"], paths["time"].max()
    as_used = (paths["aligned"] == 1) & time.between(burn_in, burn_in + duration)
    much_later = (paths["aligned"] == 0) & (time > end - duration)
    for noise, runs in paths[as_used | much_later].groupby("noise"):
        starts = runs.groupby(["aligned", "replicate"])["order"].mean().groupby("aligned")
        (random, aligned), stderr = starts.mean(), np.hypot(*starts.sem())
        yield judge(
            f"Vicsek, N = {runs['N'].iloc[0]}, η = {noise:g}: {burn_in:g} steps are enough burn-in",
            *(random, aligned, max(0.02, 3 * stderr)),
            f"Mean order from aligned starts after the burn-in, against that from random starts "
            f"after {end - duration:g} steps.",
        )
