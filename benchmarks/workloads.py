"""The models that every simulator is given.

All use combinatorial mass action, the only kind that every peer has built in and so its fastest.
"""

import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from pathlib import Path

import mesoscopic as ms
import numpy as np
import yaml
from mesoscopic.model.system import System, prepare


@dataclass
class Workload:
    label: str
    reactions: list[str]
    initial: dict[str, int]
    size: int
    duration: float
    replicates: int
    step: float | None = None
    """The SDE's, if this is work for it."""
    times: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.times = np.linspace(0, self.duration, 101)

    @cached_property
    def system(self) -> System:
        content = {"species": list(self.initial), "reactions": self.reactions}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "model.yaml"
            path.write_text(
                yaml.dump(content | {"initial": self.initial, "mass_action": "combinatorial"})
            )
            return prepare(ms.load_model(path), self.size)

    def events(self, counts: np.ndarray) -> float:
        """The expected number of events behind counts[replicate, time, species]."""
        total = self.system.reaction_rates(counts).sum(axis=0)
        return float(np.trapezoid(total, self.times).sum())


_TERNARY = [
    *("A <-> B @ 0.05, 0.05", "A + B -> 2 A @ 0.005", "A + B -> 2 B @ 0.005"),
    *("2 A + B -> 3 A @ 0.42", "A + 2 B -> 3 B @ 0.42"),  # 2h, since C(A, 2) is about A² / 2
]
_FOUR = [
    r
    for a, b in permutations("ABCD", 2)
    for r in (f"{a} -> {b} @ 0.004", f"{a} + {b} -> 2 {a} @ 1")
]
_EVEN = {"A": 63, "B": 63, "C": 62, "D": 62}
# With few reactions and two free variables, the hardest case for a lone path.
_PREY = ["0 -> A @ 0.1", "A -> 2 A @ 0.9", "A + B -> 2 B @ 1", "B -> 0 @ 1"]
# Vilar, Kueh, Barkai and Leibler, PNAS 99:5988 (2002).
_VILAR = [
    *("Da + A <-> Dpa @ 1, 50", "Dr + A <-> Dpr @ 1, 100"),
    *(
        "Da -> Da + Ma @ 50",
        "Dpa -> Dpa + Ma @ 500",
        "Dr -> Dr + Mr @ 0.01",
        "Dpr -> Dpr + Mr @ 50",
    ),
    *("Ma -> Ma + A @ 50", "Mr -> Mr + R @ 5", "A + R -> C @ 2", "C -> R @ 1"),
    *("Ma -> 0 @ 10", "Mr -> 0 @ 0.5", "A -> 0 @ 1", "R -> 0 @ 0.2"),
]
_VILAR_START = {"Da": 1, "Dr": 1} | dict.fromkeys(["Dpa", "Dpr", "Ma", "Mr", "A", "R", "C"], 0)
_RING = [f"S{i} -> S{(i + 1) % 500} @ 1" for i in range(500)]

WORKLOADS = {
    "ternary": Workload(
        "SSA, ternary, N = 400, 256 replicates", _TERNARY, {"A": 200, "B": 200}, 400, 4000, 256
    ),
    "small": Workload(
        "SSA, ternary, N = 50, 256 replicates", _TERNARY, {"A": 25, "B": 25}, 50, 32_000, 256
    ),
    "four": Workload(
        "SSA, four directions, N = 250, 256 replicates",
        _FOUR,
        _EVEN,
        250,
        1000,
        256,
    ),
    "vilar": Workload("SSA, Vilar oscillator, 256 replicates", _VILAR, _VILAR_START, 1, 50, 256),
    "path": Workload("SSA, one long ternary path", _TERNARY, {"A": 200, "B": 200}, 400, 500_000, 1),
    "four path": Workload("SSA, one long path of four directions", _FOUR, _EVEN, 250, 60_000, 1),
    "prey path": Workload(
        "SSA, one long path of predators and prey", _PREY, {"A": 200, "B": 200}, 200, 10_000, 1
    ),
    "ring": Workload(
        "SSA, ring of 500 reactions, 2 replicates",
        _RING,
        {f"S{i}": 20 * (i % 2) for i in range(500)},
        5000,
        100,
        2,
    ),
    "sde": Workload(
        "SDE, ternary, 1,024 replicates", _TERNARY, {"A": 200, "B": 200}, 400, 200_000, 1024, 1.0
    ),
}
VICSEK = {"size": 10_000, "box": 50.0, "noise": 2.0, "speed": 0.03, "radius": 1.0, "steps": 200}
