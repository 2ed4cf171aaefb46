"""Whole runs of the workflow, beside the same runs at an earlier commit.

    python -m benchmarks.workflow init               # the study that `mesoscopic init` writes
    python -m benchmarks.workflow chapter            # the README's command, and its error bars
    python -m benchmarks.workflow compare OLD NEW    # the error bars in two results folders

Both sides run with this interpreter's packages, on all cores. The times are those of the wall
clock, so the machine should be otherwise idle.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from benchmarks.error_bars import compare_results
from benchmarks.measuring import header, row, spread, timed

_ROOT = Path(__file__).resolve().parents[1]
_RELEASED = "b9d5db6"


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=_ROOT, check=True, capture_output=True).stdout


@contextmanager
def _checkouts(commit: str) -> Iterator[dict[str, Path]]:
    """Clean copies of that commit and of the working tree, in that order."""
    with tempfile.TemporaryDirectory() as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        old.mkdir()
        subprocess.run(["tar", "-xC", old], input=_git("archive", commit), check=True)
        listed = _git("ls-files", "-z", "--cached", "--others", "--exclude-standard").decode()
        for name in filter(None, listed.split("\0")):
            if (_ROOT / name).exists():
                (new / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(_ROOT / name, new / name, follow_symlinks=False)
        for checkout in (old, new):
            compileall.compile_dir(checkout / "workflow", quiet=1)
        yield {commit: old, "Now": new}


def _run(checkout: Path, folder: Path, *command: str) -> float:
    """The seconds that a command takes, with the checkout's package and its own kernel cache."""
    own = {"PYTHONPATH": str(checkout / "workflow"), "MESOSCOPIC_CACHE": str(checkout / "kernels")}
    seconds, result = timed(
        lambda: subprocess.run(
            [sys.executable, "-m", *command],
            cwd=folder,
            env=os.environ | own,
            capture_output=True,
            text=True,
            check=False,
        )
    )
    if result.returncode:
        sys.exit(f"`{' '.join(command)}` failed in {folder}:\n{result.stderr[-3000:]}")
    return seconds


def _starter_study(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        _run(checkout, Path(scratch), "mesoscopic", "init", "study")
        return _run(checkout, Path(scratch, "study"), "mesoscopic", "run", "--cores", "all")


def _print_times(times: Mapping[str, Mapping[str, list[float]]], commit: str) -> None:
    """Each ratio is within one round."""
    header("Run", f"{commit}, s", "Now, s", "Ratio")
    for work, sides in times.items():
        old, new = sides.values()
        ratios = [now / then for then, now in zip(old, new, strict=True)]
        row(work, spread(old, ".1f"), spread(new, ".1f"), spread(ratios))


def time_init(commit: str, rounds: int) -> bool:
    cold: dict[str, list[float]] = {}
    warm: dict[str, list[float]] = {}
    with _checkouts(commit) as sides:
        for _ in range(rounds):
            for side, checkout in sides.items():
                shutil.rmtree(checkout / "kernels", ignore_errors=True)
                cold.setdefault(side, []).append(_starter_study(checkout))
                warm.setdefault(side, []).append(_starter_study(checkout))
    _print_times({"`init`, no kernel cached": cold, "`init`, kernels cached": warm}, commit)
    return True


def time_chapter(commit: str, rounds: int) -> bool:
    times: dict[str, list[float]] = {}
    with _checkouts(commit) as sides:
        for _ in range(rounds):
            for side, checkout in sides.items():
                for made in ("kernels", "results", ".snakemake"):
                    shutil.rmtree(checkout / made, ignore_errors=True)
                seconds = _run(checkout, checkout, "snakemake", "--cores", "all")
                times.setdefault(side, []).append(seconds)
        _print_times({"The chapter, from nothing": times}, commit)
        return compare_results(*(checkout / "results" for checkout in sides.values()))


def main() -> bool:
    return time_init(_RELEASED, 5) and time_chapter(_RELEASED, 1)


def _from_the_command_line() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parts = parser.add_subparsers(dest="part", required=True)
    for name, rounds in (("init", 5), ("chapter", 1)):
        part = parts.add_parser(name)
        part.add_argument("--against", default=_RELEASED, metavar="COMMIT")
        part.add_argument("--rounds", type=int, default=rounds)
    part = parts.add_parser("compare")
    part.add_argument("old", type=Path)
    part.add_argument("new", type=Path)
    given = parser.parse_args()
    if given.part == "compare":
        return compare_results(given.old, given.new)
    return (time_init if given.part == "init" else time_chapter)(given.against, given.rounds)


if __name__ == "__main__":
    sys.exit(0 if _from_the_command_line() else "a claim failed, or error bars are lost or wider")
