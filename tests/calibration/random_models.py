"""Small random models, one for each seed.

Each kind has one set of reactions, so that its kernels compile once. The rates, the size and the
start are drawn, and in the larger sets a random half of the reactions is switched off.
"""

import itertools
import re
from typing import NamedTuple

import numpy as np


class RandomModel(NamedTuple):
    seed: int
    kind: str
    reactions: list[tuple[dict[str, int], str]]
    """The change in the counts, and the rate as text that Python and a model file read alike."""
    parameters: dict[str, float]
    initial: dict[str, int]

    @property
    def text(self):
        def side(change, sign):
            return " + ".join(f"{n * sign} {s}" for s, n in change.items() if n * sign > 0) or "0"

        lines = [f"species: [{', '.join(self.initial)}]", f"parameters: {self.parameters}"]
        lines += [f"initial: {self.initial}", "reactions:"]
        lines += [
            f'  - {{reaction: {side(change, -1)} -> {side(change, 1)}, rate: "{rate}"}}'
            for change, rate in self.reactions
        ]
        return "\n".join(lines)

    def repeated(self, copies):
        """Independent copies side by side. The first keeps its names, and so its known answers."""

        def renamed(text, copy):
            return re.sub(rf"\b({'|'.join(self.initial)})\b", rf"\1_{copy}", text) if copy else text

        def each(counts, copy):
            return {renamed(name, copy): count for name, count in counts.items()}

        reactions = [(each(c, i), renamed(r, i)) for i in range(copies) for c, r in self.reactions]
        initial = {name: n for i in range(copies) for name, n in each(self.initial, i).items()}
        return self._replace(reactions=reactions, initial=initial)


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng([2018, seed])

    def between(self, low, high):
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.3g}")

    def maybe(self, low, high):
        return self.between(low, high) if self.random.random() < 0.5 else 0.0

    def count(self, low, high):
        return round(self.between(low, high))

    def split(self, size, names):
        shares = self.random.dirichlet(np.ones(len(names)))
        return dict(zip(names, self.random.multinomial(size, shares).tolist(), strict=True))


def turn(source, target):
    return {source: -1, target: 1}


_TWO_CHOICES = [
    (turn("A", "B"), "A * (s1 + c1 * B / n + h1 * B**2 / n**2)"),
    (turn("B", "A"), "B * (s2 + c2 * A / n + h2 * A**2 / n**2)"),
]


def two_choices(draw):
    size = draw.count(5, 300)
    rates = {f"s{i}": draw.between(0.05, 1) for i in (1, 2)}
    rates |= {f"{name}{i}": draw.maybe(0.1, 2) for name in "ch" for i in (1, 2)}
    return _TWO_CHOICES, rates | {"n": size}, draw.split(size, "AB")


def closed_bistable(draw):
    size, h, tilt = draw.count(10, 200), draw.between(4.2, 12), draw.between(0.97, 1.03)
    rates = {"s1": 1, "s2": 1, "c1": 0, "c2": 0, "h1": h, "h2": h * tilt, "n": size}
    return _TWO_CHOICES, rates, draw.split(size, "AB")


def absorbing(draw):
    """An infection without immunity, or selection with no mutation."""
    size, is_infection = draw.count(8, 120), draw.random.random() < 0.5
    back = {"s1": 1, "c1": 0} if is_infection else {"s1": 0, "c1": 1}
    gain = draw.between(0.6, 2.5) if is_infection else draw.between(0.8, 1.25)
    rates = back | {"s2": 0, "c2": gain, "h1": 0, "h2": 0, "n": size}
    start = int(draw.random.integers(1, size))
    return _TWO_CHOICES, rates, {"A": start, "B": size - start}


def three_choices(draw):
    size, reactions, rates = draw.count(4, 28), [], {}
    for a, b in itertools.permutations("ABC", 2):
        reactions.append((turn(a, b), f"{a} * (s{a}{b} + c{a}{b} * {b} / n)"))
        is_on_the_cycle = a + b in "ABCA"
        rates[f"s{a}{b}"] = draw.between(0.1, 1) if is_on_the_cycle else draw.maybe(0.1, 1)
        rates[f"c{a}{b}"] = draw.maybe(0.3, 4)
    return reactions, rates | {"n": size}, draw.split(size, "ABC")


def stiff(draw):
    """Either within reach of a simulation, or far beyond it."""
    reactions = [
        (turn("A", "B"), "f1 * A"),
        (turn("B", "A"), "f2 * B"),
        (turn("B", "C"), "s1 * B"),
        (turn("C", "B"), "s2 * C"),
    ]
    ratio = draw.between(10, 100) if draw.random.random() < 0.8 else draw.between(1e8, 1e10)
    rates = {f"f{i}": ratio * draw.between(0.5, 2) for i in (1, 2)}
    rates |= {f"s{i}": draw.between(0.5, 2) for i in (1, 2)}
    return reactions, rates, draw.split(draw.count(4, 28), "ABC")


def open_population(draw):
    reactions = [
        ({"A": 1}, "immigration + birth * A"),
        ({"A": 3}, "bursts"),
        ({"A": -1}, "A + crowding * A * (A - 1)"),
    ]
    birth = draw.maybe(0.1, 2)
    crowding = draw.between(0.02, 0.3) if birth > 0.6 else draw.maybe(0.003, 0.1)
    rates = {"immigration": draw.between(0.3, 100), "bursts": draw.maybe(0.1, 10)}
    return reactions, rates | {"birth": birth, "crowding": crowding}, {"A": draw.count(1, 150) - 1}


def open_bistable(draw):
    reactions = [({"A": 1}, "n * (leak + 3 * A**4 / ((half * n)**4 + A**4))"), ({"A": -1}, "A")]
    size = draw.count(3, 60)
    rates = {"n": size, "leak": draw.between(0.15, 0.4), "half": draw.between(1.3, 2)}
    return reactions, rates, {"A": int(draw.random.integers(0, 4 * size))}


def open_pair(draw):
    """Two species that repress and turn into one another."""
    reactions = [
        ({"A": 1}, "a / (1 + ra * B**2)"),
        ({"B": 1}, "b / (1 + rb * A**2)"),
        (turn("A", "B"), "k * A"),
        ({"A": -1}, "A"),
        ({"B": -1}, "d * B"),
    ]
    rates = {"a": draw.between(0.5, 4), "b": draw.between(0.5, 4), "d": draw.between(1, 3)}
    rates |= {"ra": draw.maybe(0.1, 3), "rb": draw.maybe(0.1, 3), "k": draw.maybe(0.1, 1)}
    return reactions, rates, draw.split(draw.count(1, 8), "AB")


def few_copies(draw):
    """One to three copies of a gene, whose product may switch it on."""
    reactions = [
        (turn("G", "H"), "G * (up + feedback * A)"),
        (turn("H", "G"), "down * H"),
        ({"A": 1}, "leak + made * H"),
        ({"A": -1}, "A"),
    ]
    rates = {"up": draw.between(0.03, 3), "down": draw.between(0.03, 3)}
    rates |= {"feedback": draw.maybe(0.003, 0.1), "leak": draw.maybe(0.3, 5)}
    start = {"A": 0, "G": draw.count(1, 3), "H": 0}
    return reactions, rates | {"made": draw.between(2, 25)}, start


def switching_environment(draw):
    """Immigration at two levels, between which a shared environment flips."""
    reactions = [
        (turn("G", "H"), "up * G"),
        (turn("H", "G"), "down * H"),
        ({"A": 1}, "low * G + high * H"),
        ({"A": -1}, "A"),
    ]
    rates = {"up": draw.between(0.1, 30), "low": draw.between(10, 40), "high": draw.between(40, 90)}
    rates["down"] = rates["up"] * draw.between(0.5, 2)
    return reactions, rates, {"A": draw.count(20, 60), "G": 1, "H": 0}


def rare_bursts(draw):
    """From bursts that every run meets, to those that none does."""
    reactions = [({"A": 1}, "immigration"), ({"A": 80}, "bursts"), ({"A": -1}, "A")]
    rates = {"immigration": draw.between(1, 60), "bursts": draw.between(1e-6, 3e-2)}
    return reactions, rates, {"A": round(rates["immigration"])}


KINDS = [
    two_choices,
    three_choices,
    open_population,
    open_pair,
    stiff,
    closed_bistable,
    open_bistable,
    few_copies,
    absorbing,
    switching_environment,
    rare_bursts,
]


def random_model(seed):
    kind = KINDS[seed % len(KINDS)]
    return RandomModel(seed, kind.__name__, *kind(Draw(seed)))
