"""This product's methods against exact results, on the chapter's models."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mesoscopic.chapter.tables import by_size, total_variation, where
from mesoscopic.chapter.verdicts import Measure, Statement, check, margin
from mesoscopic.scans.summaries.agreement import degrees_of_freedom

_NAMES = {
    "master": "the master equation",
    "fokker_planck": "Fokker-Planck quadrature",
    "ssa": "the SSA",
    "sde": "the SDE",
}
_CHECKED = ("ssa", "sde", "fokker_planck")
_DIFFUSIONS = ("sde", "fokker_planck")
_APPROXIMATION = 0.02  # what a diffusion may miss by, as a share, in groups of 50 and more
_ROUNDING = 1e-9


def _allowance(method: str) -> float:
    return _APPROXIMATION if method in _DIFFUSIONS else _ROUNDING


def _grounds(method: str, noise: float) -> str:
    """What a tolerance is made of."""
    parts = [f"{noise:.2g} for noise"] if noise else []
    if method in _DIFFUSIONS:
        parts.append(f"{_APPROXIMATION:.0%} for the diffusion approximation")
    return f"The tolerance is {' plus '.join(parts) or 'for rounding'}."


def stationary_checks(name: str, distributions: pd.DataFrame) -> Iterator[Statement]:
    freedom = degrees_of_freedom(distributions.attrs["settings"])
    for size, at_size in distributions.groupby("N"):
        exact = where(at_size, method="master")
        for method in _CHECKED:
            distribution = where(at_size, method=method)
            distance = total_variation(exact, distribution)
            # The errors of neighbouring states go together, so they add up and do not cancel.
            noise = margin(distribution["stderr"].sum() / 2, freedom)
            yield check(
                f"In the {name} model at N = {size}, {_NAMES[method]} gives the exact stationary "
                "distribution.",
                Measure("total-variation distance", distance, 0, noise + _allowance(method)),
                f"The two distributions place {distance:.2%} of the probability differently. "
                + _grounds(method, noise),
            )


def residence_checks(name: str, summary: pd.DataFrame) -> Iterator[Statement]:
    exact = by_size(summary, "residence_time", "master")["value"]
    freedom = (summary.attrs["settings"]["residence"]["replicates"] or np.inf) - 1
    for method in _CHECKED:
        found = by_size(summary, "residence_time", method).reindex(exact.index)
        noise = margin(found["stderr"] / exact, freedom, len(exact))
        ratio, allowed = found["value"] / exact, noise + _allowance(method)
        size = ((ratio - 1).abs() / allowed).fillna(np.inf).idxmax()
        yield check(
            f"In the {name} model, {_NAMES[method]} gives the exact mean residence times.",
            Measure("ratio to the exact mean", ratio[size], 1, allowed[size]),
            f"Of {len(exact)} sizes, N = {size} is nearest to failing, with a mean stay of "
            f"{found['value'][size]:.5g} against {exact[size]:.5g}. "
            + _grounds(method, noise[size]),
        )


def four_direction_checks(summary: pd.DataFrame) -> Iterator[Statement]:
    shape = summary.attrs["parameters"]["s"] / summary.attrs["parameters"]["c"]
    freedom = degrees_of_freedom(summary.attrs["settings"])
    for (size, method), rows in summary.groupby(["N", "method"]):
        mean, variance = (where(rows, quantity=q).iloc[0] for q in ("mean_m", "var_m"))
        found = variance["value"] + mean["value"] ** 2
        exact = (1 + 4 * shape) / (1 + 4 * size * shape)
        # Whatever the correlation of its two terms, the error of a sum is at most this.
        noise = margin(variance["stderr"] + 2 * abs(mean["value"]) * mean["stderr"], freedom)
        yield check(
            f"With four directions at N = {size}, {_NAMES[method]} gives ⟨m²⟩ its closed form.",
            Measure("mean of m²", found, exact, noise + _allowance(method) * exact),
            "The counts are Dirichlet-multinomial, so ⟨m²⟩ = (1 + 4s/c) / (1 + 4Ns/c). "
            + _grounds(method, noise),
        )
