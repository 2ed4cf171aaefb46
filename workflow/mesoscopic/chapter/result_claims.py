"""The chapter's statements about its results, against the tables of this run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mesoscopic.chapter.tables import Tables, total_variation, where
from mesoscopic.chapter.verdicts import Claim, judge, listed

METHOD_NAMES = {
    "master": "master equation",
    "fokker_planck": "Fokker-Planck",
    "ssa": "SSA",
    "sde": "SDE",
}
_DISTANCE_ALLOWED = {"ssa": 0.01, "sde": 0.02, "fokker_planck": 0.02}
_SIGMAS = 4.5  # over a few dozen comparisons, chance passes this about once in 3,000 runs
_APPROXIMATION = 0.02  # what the diffusion may miss a mean residence time by, beyond its noise


def agreement_claims(name: str, laws: pd.DataFrame, sizes: list[int]) -> Iterator[Claim]:
    for size in sizes:
        exact = where(laws, N=size, method="master")
        for method, allowed in _DISTANCE_ALLOWED.items():
            yield judge(
                f"{name}, N = {size}: the {METHOD_NAMES[method]} steady law matches the exact one",
                *(0, total_variation(exact, where(laws, N=size, method=method)), allowed),
                "Total-variation distance on the lattice.",
            )


def _modes(law: pd.DataFrame) -> np.ndarray:
    padded = np.concatenate([[0], law["probability"], [0]])
    peaks = (padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])
    return law["value"].to_numpy()[peaks]


def transition_claims(laws: pd.DataFrame, phases: pd.DataFrame) -> Iterator[Claim]:
    rates = laws.attrs["parameters"]
    critical = rates["c"] / rates["s"]
    for size, law in where(laws, method="master").groupby("N"):
        if np.isclose(size, critical):
            flatness = law["probability"].max() / law["probability"].min()
            claim = f"pairwise, N = N_c = {size}: the law of m is flat"
            yield judge(claim, 1, flatness, 1e-9, "Largest over smallest exact probability.")
        else:
            shape = "two modes, at m = ±1" if size < critical else "one mode, at m = 0"
            claim = f"pairwise, N = {size}: the law has {shape}"
            measured = np.abs(_modes(law)).mean()
            yield judge(claim, size < critical, measured, 1 / size, "|m| at the exact law's modes.")
    ratio = phases["N"] * phases["s"] / rates["c"]
    clear = ~np.isclose(ratio, 1)
    wrong = ((phases["exact_mode"] > 0.5) != (ratio < 1))[clear].sum()
    evidence = (
        f"Points of the phase diagram, out of {clear.sum()}, whose exact modes say otherwise."
    )
    yield judge("pairwise: order gives way to disorder at N_c = c/s", 0, wrong, 0, evidence)


def _rises(claim: str, values: pd.Series, evidence: str, correction_holds: bool = False) -> Claim:
    measured = (np.diff(values) > 0).sum() if values.notna().all() and len(values) > 1 else np.nan
    evidence = f"Steps at which it rises. {evidence}"
    return judge(claim, len(values) - 1, measured, 0, evidence, correction_holds)


def _by_size(summary: pd.DataFrame, quantity: str, method: str) -> pd.DataFrame:
    return where(summary, quantity=quantity, method=method).set_index("N").sort_index()


def ternary_claims(tables: Tables) -> Iterator[Claim]:
    dips = {}
    for size, law in where(tables["ternary_distributions"], method="master").groupby("N"):
        modes = _modes(law)
        dips[size] = law["probability"].max() / law["probability"].iloc[len(law) // 2]
        evidence = f"Modes of the exact law, at m = {listed(modes)}."
        yield judge(f"ternary, N = {size}: the law is bimodal", 2, len(modes), 0, evidence)
    depth = pd.Series(dips)
    yield _rises(
        "ternary: the modes grow more distinct with N",
        depth,
        f"Peak over centre: {listed(depth, 4)}.",
    )

    phases = tables["ternary_phases"]
    largest = where(phases, N=phases["N"].max()).sort_values("h")
    modes = largest["exact_mode"][largest["exact_mode"] > 0]
    evidence = (
        f"Exact modes at N = {phases['N'].max()}, from {modes.min():.2f} to {modes.max():.2f}."
    )
    yield _rises("ternary: a larger h moves the modes outward", modes, evidence)

    near, far = (
        _by_size(tables[f"{scan}_summary"], "mean_abs_m", "master")
        for scan in ("ternary", "ternary_far")
    )
    yield _rises(
        "ternary: less noise means more order, so ⟨|m|⟩ grows with N",
        near["value"],
        f"It is {listed(near['value'])} at N = {listed(near.index, 6)}: only the dip "
        f"between the modes grows. At h = {far['h'].iloc[0]:g}, further from threshold, it does "
        f"rise: {listed(far['value'])}.",
        correction_holds=bool((np.diff(far["value"]) > 0).all() and (np.diff(depth) > 0).all()),
    )


def residence_claims(name: str, summary: pd.DataFrame) -> Iterator[Claim]:
    exact = _by_size(summary, "residence_time", "master")["value"]
    evidence = (
        f"Exact means from {exact.min():.4g} to {exact.max():.4g}, N = {listed(exact.index, 6)}."
    )
    yield _rises(f"{name}: the mean residence time grows with N", exact, evidence)
    for method in _DISTANCE_ALLOWED:
        other = _by_size(summary, "residence_time", method).reindex(exact.index)
        allowed = _SIGMAS * other["stderr"] / exact + (method != "ssa") * _APPROXIMATION
        ratio = other["value"] / exact
        worst = ((ratio - 1).abs() / allowed).fillna(np.inf).idxmax()
        yield judge(
            f"{name}: {METHOD_NAMES[method]} residence times match the exact ones",
            *(1, ratio[worst], allowed[worst]),
            f"Ratio to the exact mean at N = {worst}, where it comes nearest to its tolerance.",
        )


def four_direction_claims(summary: pd.DataFrame) -> Iterator[Claim]:
    rates = summary.attrs["parameters"]
    values = summary.pivot(index=["N", "method"], columns="quantity", values="value")
    for (size, method), row in values.iterrows():
        yield judge(
            f"four directions, N = {size}: ⟨m²⟩ by the {METHOD_NAMES[method]} has its closed form",
            (1 + 4 * rates["s"] / rates["c"]) / (1 + 4 * size * rates["s"] / rates["c"]),
            row["var_m"] + row["mean_m"] ** 2,
            1e-9 if method == "master" else 0.01,
            "The counts are Dirichlet-multinomial with shapes sN/c.",
        )
