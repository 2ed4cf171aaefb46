"""The verdict on a statement. A claim is the chapter's, and a check is this product's own."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np

from mesoscopic.errors import InputError
from mesoscopic.scans.store import FilePath, opened, read_table
from mesoscopic.validation.comparison import critical_value

CHANCE = 1e-4
"""That noise alone fails a true statement. Some thirty are simulated, so one run in 300 at most."""

Kind = Literal["claim", "check"]


class Statement(NamedTuple):
    """One row of claims.parquet."""

    claim: str
    expected: float
    measured: float
    tolerance: float
    verdict: str
    evidence: str
    """What the run found, in sentences."""
    kind: Kind
    quantity: str
    """What `expected` and `measured` are values of."""
    comparison: str
    """The quantity and its three numbers, as a sentence."""


class Measure(NamedTuple):
    quantity: str
    measured: float
    expected: float = 0.0
    tolerance: float = 0.0


def claim(
    sentence: str, measure: Measure, evidence: str, correction_holds: bool = False
) -> Statement:
    """One that misses is `corrected` only if what replaces it has been measured too."""
    quantity, (measured, expected, tolerance) = measure.quantity, map(float, measure[1:])
    miss = abs(measured - expected)
    verdict = "reproduced" if miss <= tolerance else "failed"
    if miss > tolerance and correction_holds:
        verdict = "corrected"
    wanted = f"{expected:.4g} ± {tolerance:.2g}" if tolerance else f"{expected:.4g}"
    if tolerance and not expected:
        wanted = f"at most {tolerance:.2g}"
    comparison = f"The {quantity} is {measured:.4g}, and should be {wanted}."
    return Statement(
        sentence, expected, measured, tolerance, verdict, evidence, "claim", quantity, comparison
    )


def check(sentence: str, measure: Measure, evidence: str) -> Statement:
    return claim(sentence, measure, evidence)._replace(kind="check")


def listed(values: Iterable[float], digits: int = 3) -> str:
    """As in "1, 2 and 3"."""
    *others, last = [f"{value:.{digits}g}" for value in values] or ["none"]
    return f"{', '.join(others)} and {last}" if others else last


def verdict_lines(path: FilePath) -> list[str]:
    with opened(path) as (file, _):
        rows = file.read().to_pylist()
    tally = Counter((row.get("kind", "claim"), row["verdict"]) for row in rows)
    claims = (f"{tally['claim', word]} {word}" for word in ("reproduced", "corrected", "failed"))
    checks = f"{tally['check', 'reproduced']} passed, {tally['check', 'failed']} failed"
    return [f"The chapter's claims: {', '.join(claims)}.", f"Mesoscopic's own checks: {checks}."]


class FailedClaimError(InputError):
    """The run does not bear out a statement that it should."""


def require_no_failure(path: FilePath) -> str:
    """A tally of the verdicts, or an error that lists the failures."""
    rows = read_table(path)
    failed = rows[rows["verdict"] == "failed"]
    if len(failed):
        lines = [f"  {row.claim} {row.comparison}" for row in failed.itertuples()]
        raise FailedClaimError(
            "\n".join([f"the run does not bear these out (see {path}):", *lines])
        )
    return "".join(
        f"{count} {verdict}\n" for verdict, count in rows["verdict"].value_counts().items()
    )


def margin(stderr: Any, freedom: Any, comparisons: int = 1) -> Any:
    """Student's t, with the chance of a false alarm shared among a statement's comparisons."""
    return critical_value(freedom, comparisons, CHANCE) * stderr


def margin_of_difference(one: Any, other: Any, runs: int, comparisons: int = 1) -> Any:
    """For two means with these standard errors, each of `runs` runs: Welch's degrees of freedom."""
    variance = one**2 + other**2
    with np.errstate(invalid="ignore"):
        freedom = np.fmax((runs - 1) * variance**2 / (one**4 + other**4), runs - 1)
    return margin(np.sqrt(variance), freedom, comparisons)
