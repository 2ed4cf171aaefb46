"""The time from a new interpreter to the first result, with its imports and any compiling."""

import compileall
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import mesoscopic as ms

from benchmarks.measuring import header, row, timed
from benchmarks.simulators import rebop_reactions
from benchmarks.workloads import WORKLOADS

_ROUNDS, _ROUNDS_WITH_COMPILING = 15, 5
_COMMANDS = (
    "--help",
    "fit --help",
    "stationary ternery -N 50",
    "stationary mistyped.yaml -N 50",
    "simulate ternary -N 50 --times 0:100:101",
    "simulate ternary -N 500 --times 0:100:101 --method sde",
    "stationary ternary -N 50",
    "stationary ternary -N 50 --plot law.png",
    "derive ternary",
)
_MISTAKES = _COMMANDS[2:4]

# These two are as their own users would write them, so neither pays for the other's imports.
_MESOSCOPIC = """
import mesoscopic as ms
ms.simulate("{name}.yaml", {size}, [i / 100 for i in range(101)], replicates={replicates}, seed=1)
"""
_REBOP = """
import rebop
model = rebop.Gillespie()
for reaction in {reactions}:
    model.add_reaction(*reaction)
for seed in range({replicates}):
    model.run({initial}, 1, 100, rng=seed)
"""
# The others' models are built from ours, and their times include reading it.
_OTHER = """
import dataclasses
from benchmarks import simulators, workloads
simulators.{simulator}(dataclasses.replace(workloads.WORKLOADS["{name}"], duration=10))(1)
"""

Cases = Mapping[str, list[str]]
"""The interpreter's arguments, by label."""


def _script(template: str, name: str = "ternary", **more: object) -> list[str]:
    work = WORKLOADS[name]
    values = {"size": work.size, "initial": work.initial, "replicates": work.replicates} | more
    code = template.format(name=name, reactions=rebop_reactions(work), **values)
    return ["-c", f"{code}import os; os._exit(0)"]  # with the result in hand, shutdown is no wait


def _seconds(arguments: list[str], folder: Path, cache: Path) -> float:
    paths = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[1])]
    environment = os.environ | {
        "MESOSCOPIC_CACHE": str(cache),
        "TMPDIR": str(folder),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
    }
    seconds, result = timed(
        lambda: subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True
        )
    )
    is_mistake = shlex.join(arguments[2:]) in _MISTAKES
    if result.returncode != is_mistake or b"Traceback" in result.stderr:
        raise RuntimeError(result.stderr.decode())
    return seconds


def _cached(cases: Cases, folder: Path) -> dict[str, list[float]]:
    """The first round fills the cache, and is not counted. Every other round runs backwards."""
    times: dict[str, list[float]] = {label: [] for label in cases}
    for index in range(1 + _ROUNDS):
        for label in reversed(list(cases)) if index % 2 else cases:
            times[label].append(_seconds(cases[label], folder, folder / "kernels"))
    return {label: seconds[1:] for label, seconds in times.items()}


def _compiling(cases: Cases, folder: Path) -> dict[str, list[float]]:
    """Each round begins with an empty cache."""
    rounds = [
        [_seconds(arguments, folder, folder / f"kernels{index}") for arguments in cases.values()]
        for index in range(_ROUNDS_WITH_COMPILING)
    ]
    return dict(zip(cases, map(list, zip(*rounds, strict=True)), strict=True))


def _report(title: str, times: Mapping[str, list[float]]) -> None:
    header(title, "Seconds, median", "Quartiles")
    for label, seconds in times.items():
        low, median, high = statistics.quantiles(seconds, method="inclusive")
        row(label, f"{median:.2f}", f"{low:.2f} to {high:.2f}")


def commands(folder: Path) -> None:
    (folder / "mistyped.yaml").write_text("species: [A, B]\nreactions: [A -> b @ 1]\n")
    cases = {f"`mesoscopic {line}`": ["-m", "mesoscopic", *line.split()] for line in _COMMANDS}
    _report("Command, with kernels cached", _cached(cases, folder))


def against_rebop(folder: Path) -> None:
    for replicates, label in (1, "one path"), (256, "256 paths"):
        scripts = {"Mesoscopic, kernel cached": _MESOSCOPIC, "rebop": _REBOP}
        cases = {name: _script(text, replicates=replicates) for name, text in scripts.items()}
        times = _cached(cases, folder)
        _report(f"First result, {label}", times)
        ours, theirs = map(statistics.median, times.values())
        print(f"\nMesoscopic takes {ours / theirs:.2f} of rebop's time.")


def with_compiling(folder: Path) -> None:
    cases = {
        "Mesoscopic, empty cache": _script(_MESOSCOPIC),
        "Mesoscopic, a new model": _script(_MESOSCOPIC, "vilar"),
        "libRoadRunner": _script(_OTHER, simulator="roadrunner"),
        "GillesPy2": _script(_OTHER, simulator="gillespy2"),
        "diffrax": _script(_OTHER, "sde", simulator="diffrax"),
    }
    _report("First result, with compiling", _compiling(cases, folder))


def main() -> bool:
    compileall.compile_dir(Path(ms.__file__).parent, quiet=2)  # as an installer leaves it
    with tempfile.TemporaryDirectory() as folder:
        for name in "ternary", "vilar":
            ms.save_model(WORKLOADS[name].system.model, Path(folder, f"{name}.yaml"))
        for part in commands, against_rebop, with_compiling:
            part(Path(folder))
    return True
