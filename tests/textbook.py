"""Models from outside the chapter, as arguments for the `make` fixture."""

import numpy as np
from mesoscopic.methods.table import METHODS


def law(reaction, rate):
    return f'{{reaction: {reaction}, rate: "{rate}"}}'


def seeded(method, **options):
    """Options for a simulator, and none for a solver, on which they would have no effect."""
    return {"seed": 1, **options} if METHODS[method].is_random else {}


def moments(frame, column):
    mean = frame["probability"] @ frame[column]
    return np.array([mean, frame["probability"] @ (frame[column] - mean) ** 2])


def toggle(make):
    return make(
        "A, B",
        law("0 -> A", "N * (0.05 + 4 / (1 + (B/N)^3))"),
        law("0 -> B", "N * (0.05 + 4 / (1 + (A/N)^3))"),
        "A -> 0 @ 1",
        "B -> 0 @ 1",
        initial="{A: 4 * N, B: 0}",
        observables="{m: (A - B) / N}",
    )


def power_tail(make, offset):
    return make("A", law("0 -> A", "A + 1"), law("A -> 0", f"A + {offset}"), initial="{A: 0}")


def single_gene(make, made=100):
    reactions = "G <-> H @ 0.01, 0.02", f"H -> H + P @ {made}", "P -> 0 @ 1"
    return make("G, H, P", *reactions, initial="{G: 1}")


def fast_and_slow(make):
    return make("A, B, C", "A <-> B @ 1e6, 1e6", "B <-> C @ 1e-3, 1e-3")


def predator_and_prey(make):
    reactions = "X -> 2 X @ 1", "X + Y -> 2 Y @ 1", "Y -> 0 @ 1"
    return make("X, Y", *reactions, initial="{X: N / 2, Y: N}")


def decay(make, count):
    return make("A", "A -> 0 @ 1", initial=f"{{A: {count}}}")
