"""Whether one run of the chapter is as precise as another.

A standard error is itself an estimate: from four runs it is inaccurate by some 40%. So two equally
precise runs differ at single points, and each scan is summarised by the geometric mean of its
ratios.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mesoscopic as ms
import numpy as np
import pandas as pd
from mesoscopic.chapter.verdicts import verdict_lines
from mesoscopic.scans.summaries.agreement import degrees_of_freedom
from scipy.special import polygamma

from benchmarks.measuring import header, row

_SIGMAS = 3


class Bars(NamedTuple):
    """The standard errors of one scan by one method."""

    stderr: pd.Series
    points: int
    freedom: float


def compare_results(old: Path, new: Path) -> bool:
    """Print a row for each scan and method. True if none is wider, and no claim has failed."""
    before, after, is_sound = dict(_error_bars(old)), dict(_error_bars(new)), True
    if not before:
        raise SystemExit(f"{old} holds no simulated results. Name a results folder.")
    header("Error bars of", "Count", "Now, over then", "Chance allows", "Largest", "Verdict")
    for name, then in before.items():
        now = after.get(name, then._replace(stderr=then.stderr[:0]))
        ratios = now.stderr.reindex(then.stderr.index) / then.stderr
        if ratios.isna().any():
            row(name, len(ratios), "", "", "", f"{ratios.isna().sum()} are missing")
            is_sound = False
            continue
        # The errors at one point go together, so only the points count as independent.
        variance = sum(polygamma(1, bars.freedom / 2) / 4 for bars in (then, now)) / then.points
        typical, allowed = math.exp(np.log(ratios).mean()), math.exp(_SIGMAS * math.sqrt(variance))
        figures = (f"{figure:.2f}" for figure in (typical, allowed, ratios.max()))
        row(name, len(ratios), *figures, "no wider" if typical <= allowed else "wider")
        is_sound &= typical <= allowed
    if not (claims := new / "claims.parquet").exists():
        return is_sound
    print("", *verdict_lines(claims), sep="\n")
    return is_sound and "failed" not in set(ms.read_table(claims)["verdict"])


def _error_bars(results: Path) -> Iterator[tuple[str, Bars]]:
    for path in sorted(results.glob("scans/*/summary.parquet")):
        summary = ms.read_table(path)
        axes, settings = summary.attrs["axes"], summary.attrs["settings"]
        for method, rows in summary[summary["stderr"] > 0].groupby("method"):
            stderr = rows.set_index([*axes, "quantity"])["stderr"]
            points = len(rows[axes].drop_duplicates()) if axes else 1
            freedom = _freedom(settings, set(rows["quantity"]))
            yield f"{path.parent.name}, {method}", Bars(stderr, points, freedom)
    for path in sorted(results.glob("chapter/*_increments.parquet")):
        # The bins follow the range that the paths cover, so the typical one stands for them all.
        stderr = ms.read_table(path)[["drift_stderr", "diffusion_stderr"]].median()
        yield path.stem, Bars(stderr, 1, 500)  # the fewest increments in a bin
    if (results / "scans/vicsek_burn_in/trajectories.parquet").exists():
        yield "vicsek_burn_in", _burn_in_bars(results / "scans")


def _freedom(settings: dict, quantities: set[str]) -> float:
    stays = quantities == {"residence_time"} and settings["residence"]["replicates"]
    # Exponential times make their spread four times as uncertain, in variance, as normal ones.
    return stays / 4 if stays else degrees_of_freedom(settings)


def _burn_in_bars(scans: Path) -> Bars:
    """The errors of the two means that each check of the burn-in compares."""
    used = ms.read_table(scans / "vicsek_noise/summary.parquet").attrs["settings"]
    paths = ms.read_table(scans / "vicsek_burn_in/trajectories.parquet")
    first = np.where(paths["aligned"], used["burn_in"], paths["time"].max() - used["duration"])
    kept = paths[paths["time"].between(first, first + used["duration"])]
    means = kept.groupby(["noise", "aligned", "replicate"])["order"].mean()
    stderr = means.groupby(["noise", "aligned"]).sem()
    return Bars(stderr, len(stderr), paths["replicate"].nunique() - 1)
