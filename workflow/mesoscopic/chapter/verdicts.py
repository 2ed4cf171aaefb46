"""How a statement is judged."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from mesoscopic.errors import InputError
from mesoscopic.scans.store import FilePath, opened, read_table


class Claim(NamedTuple):
    claim: str
    expected: float
    measured: float
    tolerance: float
    verdict: str
    evidence: str


def judge(
    claim: str,
    expected: float,
    measured: float,
    tolerance: float,
    evidence: str,
    correction_holds: bool = False,
) -> Claim:
    """A statement that misses is `corrected` only if what replaces it has been checked too."""
    miss = abs(measured - expected)
    verdict = "reproduced" if miss <= tolerance else "failed"
    if miss > tolerance and correction_holds:
        verdict = "corrected"
    return Claim(claim, float(expected), float(measured), float(tolerance), verdict, evidence)


def listed(values: Iterable[float], digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def verdict_lines(path: FilePath) -> list[str]:
    with opened(path) as (file, _):
        tally = Counter(file.read(["verdict"])["verdict"].to_pylist())
    return ["Claims: " + ", ".join(f"{count} {verdict}" for verdict, count in tally.items()) + "."]


class FailedClaimError(InputError):
    """The run does not bear out a statement that it should."""


def require_no_failure(path: FilePath) -> str:
    """A tally of the verdicts, or an error that lists the failures."""
    claims = read_table(path)
    failed = claims[claims["verdict"] == "failed"]
    if len(failed):
        lines = [
            f"  {row.claim}: expected {row.expected:g} ± {row.tolerance:g}, got {row.measured:g}"
            for row in failed.itertuples()
        ]
        raise FailedClaimError("\n".join([f"{len(failed)} claim(s) failed; see {path}", *lines]))
    return "".join(
        f"{count} {verdict}\n" for verdict, count in claims["verdict"].value_counts().items()
    )
