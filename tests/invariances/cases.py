"""Random models with what to ask of them, and other ways to write the same model."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import mesoscopic as ms
import numpy as np
import pytest
import yaml
from calibration.random_models import random_model

SIZE = 9
KINDS = "proportions", "combinatorial", "explicit"
FORMULAS = (
    "{k} * {a} * exp(({b} - {a}) / N)",
    "{k} * {a} * ({b} / N >= 0.1 * 4)",
    "{k} * {a} * {b} / (N + {a})",
    "{k} * {a} * floor(5 * {b} / N) / 3",
    "{k} * min({a}, 3 * {a} * {b} / N)",
    "{k} * N * tanh({a} / N)",
)
# Each means something to Python, YAML, sympy, pandas, SBML or the generated kernels.
AWKWARD = (
    *("E", "I", "S", "O", "Q", "C", "gamma", "beta", "lambda", "zeta", "oo", "nan", "None", "NO"),
    *("on", "y", "null", "time_1", "t", "x", "x0", "x1", "c0", "v0", "e3", "index", "size", "T"),
    *("count", "self", "_", "β", "Ünï", "dt", "W", "n_", "x_A", "level_0", "inf", "avogadro"),
)


def seeds(everyday, in_all):
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(everyday, in_all)]
    return [*range(everyday), *slow]


def random_values(random):
    return {name: float(random.uniform(0.5, 2)) for name in "abc"} | {
        "theta": int(random.integers(2, 8)) / SIZE,  # some states lie exactly on this threshold
        "start": int(random.integers(1, 4)),
    }


def random_content(seed):
    """A model file in which every state leads to every other. Odd seeds give open models."""
    random = np.random.default_rng(seed)
    is_open = seed % 2 == 1
    species = ["A", "B", "C"][: random.integers(1, 3) + (not is_open)]

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def constant():
        return pick("a", "b", "c", "a * b", "c / 3", "0.7", "(b + c)^2 / 9", "2^-b")

    chain = ["0", *species] if is_open else species
    pairs = list(zip(chain, [*chain[1:], chain[0]], strict=True))
    reactions = [f"{x} -> {y} @ {'a' if x == chain[0] else constant()}" for x, y in pairs]
    if is_open:
        reactions += [f"{x} -> 0 @ 3" for x in species]
    for _ in range(3):
        x, y = pick(*pairs[1:])
        z, k = pick(*species), constant()
        equations = [f"{x} + {z} -> {z} + {y}", f"2 {x} -> {x} + {y}", f"3 {x} -> {x} + 2 {y}"]
        equation = pick(*equations).replace(" + 2 0", "").replace(" + 0", "")
        law = pick(
            f"{z}^2 / (N^2 / 4 + {z}^2)",
            f"exp(-{z} / N)",
            f"sqrt(1 + {z} / N)",
            f"log10(2 + {z} / N)",
            f"max(0.2, min(share, 0.8)) - (0.1 - {z} / N / 9)",
            "(1 - share)^2",
        )
        explicit = {"reaction": f"{x} -> {y}", "rate": f"({k}) * {x} * ({law})"}
        reactions.append(pick(f"{equation} @ {k}", explicit))
    initial = {"A": pick("N / 3", "start", "2 * start")}
    if len(species) > 1 and pick(True, False):
        initial["B"] = "N / 4" if is_open else f"N - {initial['A']}"
    return {
        "species": species,
        "parameters": random_values(random),
        "mass_action": ["proportions", "combinatorial"][seed // 2 % 2],
        "reactions": reactions,
        "observables": {"share": "A / N", "past": "if(share >= theta, b, -1)"},
        "initial": initial,
    }


def group_content(seed, per_partner=1.0):
    """For a network. It mixes quickly. Each partner multiplies a constant by `per_partner`."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    species = list("ABC"[: random.integers(2, 4)])
    cycle = zip(species, np.roll(species, 1), strict=True)
    reactions = [f"{x} -> {y} @ a * {random.uniform(0.3, 1):.2f}" for x, y in cycle]
    for number in range(3):
        (a, b), k = random.permutation(species)[:2], round(random.uniform(0.5, 3), 2)
        if kind == "explicit":
            rate = random.choice(FORMULAS).format(k=k, a=a, b=b)
            reactions.append({"reaction": f"{a} -> {b}", "rate": rate})
        else:
            met = " + ".join(random.choice(species, 1 + number))
            reactions.append(f"{a} + {met} -> {b} + {met} @ {k * per_partner ** (1 + number)}")
    content = {"species": species, "parameters": {"a": 1}, "reactions": reactions}
    convention = {} if kind == "explicit" else {"mass_action": kind}
    return content | convention | {"observables": {"share": "A / N"}}


def loaded(path, content):
    path.write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return ms.load_model(path)


@dataclass(frozen=True)
class Case:
    """A model with a species A and an observable `share`, whatever `names` it has for them."""

    model: ms.Model
    size: int | None = SIZE
    parameter: str = "a"
    """The one that is varied and fitted."""
    low: int = 0
    high: int = 7
    """Counts of A at which passages end."""
    names: dict = field(default_factory=dict)
    pace: float = 1.0
    """The factor on every rate."""
    where: dict = field(default_factory=dict)
    """Any `initial` and `network`."""
    content: dict | None = None
    path: Path | None = None
    original: "Case | None" = None

    def written(self, text):
        return re.sub(r"\b[A-Za-z]\w*", lambda word: self.names.get(word[0], word[0]), text)

    @cached_property
    def series(self):
        """One record for all forms of a model, in the names and the unit of time of each."""
        if self.original:
            series = self.original.series.rename(columns=self.names)
            return series.assign(time=series["time"] / self.pace)
        times = np.arange(60) / 4
        paths = ms.simulate(self.model, self.size, times, seed=1, validation=False)
        return paths[["time", *self.model.species]]

    def but(self, **changes):
        return replace(self, original=self.original or self, **changes)

    def rewritten(self, content, **changes):
        path = self.path.with_stem(f"{self.path.stem}_")
        return self.but(model=loaded(path, content), content=content, path=path, **changes)


def random_case(seed, folder):
    """By turns a file with mass action and N, and one of the calibration study's kinds."""
    path, size = folder / "model.yaml", None if seed % 2 else SIZE
    content = random_content(seed // 2) if size else yaml.safe_load(random_model(seed // 2).text)
    content = {"name": "drawn", "observables": {"share": "A / 10"}} | content
    law = ms.stationary(loaded(path, content), size, quasi=True, validation=False).sort_values("A")
    low, middle, high = law["A"].iloc[law["probability"].cumsum().searchsorted([0.1, 0.5, 0.9])]
    if not size:  # between the ends, so that no passage is over at once
        likeliest = law[law["A"] == middle].nlargest(1, "probability")
        content["initial"] = likeliest[content["species"]].to_dict("records")[0]
    parameter = next(name for name, value in content["parameters"].items() if value)
    case = Case(loaded(path, content), size, parameter, content=content, path=path)
    start = start_of(case)["A"]
    return replace(case, low=max(min(low, start - 1), 0), high=max(high, start + 1))


def group_case(content, folder, size=5, **where):
    path, content = folder / "group.yaml", content | {"name": "drawn"}
    where = {"initial": {"A": 2}} | where
    return Case(loaded(path, content), size, "a", 1, 3, where=where, content=content, path=path)


def start_of(case):
    return ms.transient(case.model, case.size, [0], **case.where).attrs["initial"]


def renamed(case, random):
    old = [name for key in ("species", "parameters", "observables") for name in case.content[key]]
    names = dict(zip(old, random.permutation(AWKWARD).tolist(), strict=False))
    written = replace(case, names=names).written

    def rename(part):
        if isinstance(part, dict):
            return {written(key): rename(value) for key, value in part.items()}
        if isinstance(part, list):
            return [*map(rename, part)]
        return written(part) if isinstance(part, str) else part

    where = {key: rename(v) if key == "initial" else v for key, v in case.where.items()}
    return case.rewritten(rename(case.content), names=names, where=where)


def reordered(case, random):
    """The start is written out, since the odd one of an even split goes to the first species."""

    def shuffled(items):
        order = random.permutation(len(items))
        return [items[i] for i in (order if np.any(np.diff(order) < 0) else order[::-1])]

    lists = {key: shuffled(case.content[key]) for key in ("species", "reactions")}
    maps = {"parameters": case.content["parameters"], "initial": start_of(case)}
    maps = {key: dict(shuffled([*entries.items()])) for key, entries in maps.items()}
    return case.rewritten(case.content | lists | maps)


def rescaled(case, pace):
    """In another unit of time. The parameters stay, and with them the random numbers."""

    def faster(rate):
        return f"{pace} * ({rate})".replace("(time)", f"({pace} * time)")

    return _with_rates(case, faster, pace=pace)


def with_a_rhythm(case):
    """A new model, whose first reaction also happens at a rate that depends on time."""
    first = case.content["reactions"][0]
    equation = first["reaction"] if isinstance(first, dict) else first.split(" @ ")[0]
    added = {"reaction": equation, "rate": "2 + 2 * sin(time)"}
    reactions = [*case.content["reactions"], added]
    return replace(case.rewritten(case.content | {"reactions": reactions}), original=None)


def in_other_units(case, factor):
    """The parameter that is varied and fitted is `factor` times as large, to the same effect."""
    name, values = case.parameter, case.content["parameters"]
    case = case.rewritten(case.content | {"parameters": values | {name: values[name] * factor}})
    return _with_rates(case, lambda rate: re.sub(rf"\b{name}\b", f"({name} / {factor})", rate))


def _with_rates(case, change, **changes):
    def changed(reaction):
        if isinstance(reaction, dict):
            return reaction | {"rate": change(reaction["rate"])}
        equation, constant = reaction.split(" @ ")
        return f"{equation} @ {change(constant)}"

    reactions = [*map(changed, case.content["reactions"])]
    return case.rewritten(case.content | {"reactions": reactions}, **changes)
