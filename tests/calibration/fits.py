"""Hold `fit` against the rates that made its data, on random models and ways of recording."""

import math
from typing import NamedTuple

import mesoscopic as ms
import numpy as np
import pandas as pd
from trials import Number, heard, loaded, stated_bias

# Each has its reactions, as (reactants, products, parameter), its starting shares, and the range of
# each parameter. Every rate is mass action.
_FAMILIES = {
    "arrivals": ([("", "A", "a"), ("A", "", "b")], {"A": 0.5}, {"a": (0.4, 1), "b": (0.7, 1.5)}),
    "copying": (
        [("A", "B", "a"), ("B", "A", "a"), ("AB", "AA", "b"), ("AB", "BB", "b")],
        {"A": 0.8, "B": 0.2},
        {"a": (0.2, 0.6), "b": (0.5, 2)},
    ),
    "infection": (
        [("AB", "AA", "a"), ("A", "B", "b"), ("B", "A", 0.2)],
        {"A": 0.2, "B": 0.8},
        {"a": (1.2, 2.5), "b": (0.6, 1.2)},
    ),
    "pairs": ([("", "AA", "a"), ("A", "", "b")], {"A": 0.3}, {"a": (0.2, 0.5), "b": (0.7, 1.5)}),
    "cycle": (
        [("A", "B", "a"), ("B", "C", "b"), ("C", "A", 1.0)],
        {"A": 0.6, "B": 0.2, "C": 0.2},
        {"a": (0.5, 2), "b": (0.5, 2)},
    ),
}
DESIGNS = ("regular", "irregular", "short trials", "single rows", "noisy", "events")


class Group(NamedTuple):
    reactions: list[tuple[str, str, str | float]]
    start: dict[str, int]
    truth: dict[str, float]
    size: int

    def text(self, values):
        sides = [[" + ".join(side) or "0" for side in reaction[:2]] for reaction in self.reactions]
        rules = [f"{a} -> {b} @ {r[2]}" for (a, b), r in zip(sides, self.reactions, strict=True)]
        return f"species: {list(self.start)}\nparameters: {values}\nreactions: {rules}"

    def events(self, end, random):
        """Gillespie's direct method: a row for the start and for each event up to `end`."""
        time, counts, rows = 0.0, dict(self.start), []
        while time <= end:
            rows.append((time, *counts.values()))
            rates = [
                self.truth.get(k, k) * self.size * math.prod(counts[s] / self.size for s in taken)
                for taken, _, k in self.reactions
            ]
            time += random.exponential() / sum(rates)
            pick = np.searchsorted(np.cumsum(rates), random.random() * sum(rates), "right")
            taken, made, _ = self.reactions[pick]
            counts = {s: n + made.count(s) - taken.count(s) for s, n in counts.items()}
        return np.array(rows)

    def series(self, trials, random):
        """`trials` has the times of each."""
        rows = []
        for trial, times in enumerate(trials):
            path = self.events(times[-1], random)
            held = path[path[:, 0].searchsorted(times, "right") - 1, 1:]
            rows += [(trial, time, *counts) for time, counts in zip(times, held, strict=True)]
        return pd.DataFrame(rows, columns=["trial", "time", *self.start])


def recorded(group, design, random):
    """A series, and what `fit` must be told of it."""
    if design == "events":
        path = group.events(600 / group.size, random)
        return pd.DataFrame(path, columns=["time", *group.start]), {}
    if design == "single rows":
        trials = random.choice([0.2, 0.6, 2.0], (200, 1))
        return group.series(trials, random), {"initial": group.start}
    if design == "short trials":
        return group.series([[0, 0.4, 0.8]] * 80, random), {}
    gaps = random.exponential(0.3, 250) if design == "irregular" else np.full(250, 0.3)
    series = group.series([gaps.cumsum()], random)
    if design != "noisy":
        return series, {}
    error = 0.2 * math.sqrt(group.size)
    series = series[["time", "A"]].assign(A=series["A"] + random.normal(0, error, len(series)))
    return series, {"noise": {"A": error}}


def numbers_of(seed):
    random = np.random.default_rng(seed)
    kind, design = list(_FAMILIES)[seed % len(_FAMILIES)], DESIGNS[seed % len(DESIGNS)]
    method = str(random.choice(["master", "master", "diffusion", "linear_noise"]))
    method = "master" if design == "events" else method
    reactions, shares, ranges = _FAMILIES[kind]
    size = 10 if method == "master" else int(random.choice([60, 100, 200]))
    truth = {name: float(random.uniform(*ends)) for name, ends in ranges.items()}
    group = Group(reactions, {s: round(share * size) for s, share in shares.items()}, truth, size)
    series, options = recorded(group, design, random)
    guess = {name: round(value * 3 ** random.uniform(-1, 1), 3) for name, value in truth.items()}
    model = loaded(kind, group.text(guess))
    with heard() as said:
        table = ms.fit(model, series, size, method=method, seed=seed, **options).parameters
    about = {"seed": seed, "kind": kind, "question": "fit", "method": f"fit by {method}"}
    about["bias"] = stated_bias("sde" if method == "diffusion" else method)
    rows = []
    for name, value in truth.items():
        estimate = table["estimate"][name]
        end = table["upper" if value > estimate else "lower"][name]
        number = Number(f"{name}, {design}", estimate, abs(end - estimate) / 1.96, value, value)
        rows.append(about | number._asdict() | {"warning": " ".join(said)})
    return pd.DataFrame(rows)
