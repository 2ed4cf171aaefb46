"""The chapter's statements about its two-choice models, against the exact results of this run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mesoscopic.chapter.tables import Tables, by_size, where
from mesoscopic.chapter.verdicts import Measure, Statement, claim, listed

_ROUNDING = 1e-9


def _modes(exact: pd.DataFrame) -> np.ndarray:
    padded = np.concatenate([[0], exact["probability"], [0]])
    is_mode = (padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])
    return exact["value"].to_numpy()[is_mode]


def _steps_without_rise(what: str, values: pd.Series) -> Measure:
    """`values` are in the order of their index, which is named for the parameter that grows."""
    is_whole = values.notna().all() and len(values) > 1
    count = (np.diff(values) <= 0).sum() if is_whole else np.nan
    steps = f"steps in {values.index.name}, out of {len(values) - 1},"
    return Measure(f"number of {steps} at which {what} does not rise", count)


def _at_sizes(values: pd.Series, digits: int = 3) -> str:
    return f"{listed(values, digits)} at N = {listed(values.index, 6)}"


def pairwise_claims(distributions: pd.DataFrame, phases: pd.DataFrame) -> Iterator[Statement]:
    rates = distributions.attrs["parameters"]
    critical = rates["c"] / rates["s"]
    for size, exact in where(distributions, method="master").groupby("N"):
        if np.isclose(size, critical):
            probability = exact["probability"]
            ratio = probability.max() / probability.min()
            yield claim(
                f"A pairwise group of the critical size, N = {size}, has a flat distribution of m.",
                Measure("ratio of the largest probability to the smallest", ratio, 1, _ROUNDING),
                f"The {len(exact)} states have exact probabilities from "
                f"{probability.min():.6g} to {probability.max():.6g}.",
            )
            continue
        is_small, modes = size < critical, _modes(exact)
        shape = "ordered, with modes at m = ±1" if is_small else "disordered, with a mode at m = 0"
        yield claim(
            f"A pairwise group of N = {size} is {shape}.",
            Measure("mean of |m| over the modes", np.abs(modes).mean(), is_small, 1 / size),
            f"The exact modes are at m = {listed(modes)}. The critical size is {critical:g}.",
        )
    ratio = phases["N"] * phases["s"] / rates["c"]
    is_ordered, is_clear = phases["exact_mode"] > 0.5, ~np.isclose(ratio, 1)
    yield claim(
        "In the pairwise model, order gives way to disorder at the critical size N = c/s.",
        Measure(
            f"number of points, out of {is_clear.sum()}, on the wrong side of that size",
            (is_ordered != (ratio < 1))[is_clear].sum(),
        ),
        f"In the exact phase diagram, the ordered points have Ns/c up to "
        f"{ratio[is_ordered & is_clear].max():.3g}, and the others from "
        f"{ratio[~is_ordered & is_clear].min():.3g}.",
    )


def ternary_claims(tables: Tables) -> Iterator[Statement]:
    dips = {}
    for size, exact in where(tables["ternary_distributions"], method="master").groupby("N"):
        modes = _modes(exact)
        dips[size] = exact["probability"].max() / exact["probability"].iloc[len(exact) // 2]
        yield claim(
            f"A ternary group of N = {size} has a distribution of m with two modes.",
            Measure("number of modes", len(modes), 2),
            f"The exact distribution peaks at m = {listed(modes)}.",
        )
    depth = pd.Series(dips).rename_axis("N")
    yield claim(
        "In the ternary model, the two modes grow more distinct with N.",
        _steps_without_rise("that ratio", depth),
        f"The ratio of the exact distribution's peak to its centre is {_at_sizes(depth, 4)}.",
    )

    phases = tables["ternary_phases"]
    modes = where(phases, N=phases["N"].max()).set_index("h").sort_index()["exact_mode"]
    modes = modes[modes > 0]
    yield claim(
        "In the ternary model, a larger h moves the modes outward.",
        _steps_without_rise("the mode's |m|", modes),
        f"At N = {phases['N'].max()} the exact modes move from |m| = {modes.min():.2f} to "
        f"{modes.max():.2f} as h grows from {modes.index.min():g} to {modes.index.max():g}.",
    )

    near, far = (
        by_size(tables[f"{scan}_summary"], "mean_abs_m", "master")
        for scan in ("ternary", "ternary_far")
    )
    yield claim(
        "In the ternary model, less noise means more order, so ⟨|m|⟩ grows with N.",
        _steps_without_rise("⟨|m|⟩", near["value"]),
        f"At Figure 4's rates the exact ⟨|m|⟩ is {_at_sizes(near['value'])}, though the dip "
        f"between the modes deepens. At h = {far['h'].iloc[0]:g}, further from the threshold, it "
        f"is {listed(far['value'])}.",
        correction_holds=bool((np.diff(far["value"]) > 0).all() and (np.diff(depth) > 0).all()),
    )


def residence_claim(name: str, summary: pd.DataFrame) -> Statement:
    exact = by_size(summary, "residence_time", "master")["value"]
    return claim(
        f"In the {name} model, the mean residence time grows with N.",
        _steps_without_rise("it", exact),
        f"The exact mean stay is {_at_sizes(exact, 4)}.",
    )
