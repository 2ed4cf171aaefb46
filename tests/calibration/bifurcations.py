"""Bifurcation points against closed forms, in random members of families that have them."""

from typing import NamedTuple

import mesoscopic as ms
import numpy as np
import pandas as pd
from trials import Number, heard, loaded

_BIAS = 1e-5  # of a point's value, as the manual states it


class Family(NamedTuple):
    """The parameter is p. A constant `@ k` or a formula `: f` is multiplied by the pace."""

    species: list[str]
    reactions: list[str]
    points: list[tuple[str, float]]
    highest: float = np.inf
    """Of p."""
    extra: str = ""


def _between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _mirrored(*reactions):
    return [*reactions, *(text.translate(str.maketrans("AB", "BA")) for text in reactions)]


def ternary(random):
    s, c = _between(random, 1e-4, 1e2), _between(random, 1e-4, 1e2)
    reactions = _mirrored(f"A -> B @ {s}", f"A + B -> 2 A @ {c}", "2 A + B -> 3 A @ p")
    return Family(["A", "B"], reactions, [("pitchfork", 4 * s)])


def q_voter(random):
    """A panel of q distinct others persuades, unless the voter acts alone, with chance p."""
    q = int(random.integers(2, 6))
    panels = "*".join(f"{k}*N/(N-{k})" for k in range(1, q + 1))
    reactions = _mirrored("A -> B @ p/2", f"{q} A + B -> {q + 1} A @ (1-p)*{panels}")
    points = [("pitchfork", (q - 1) / (q - 1 + 2 ** (q - 1)))]
    return Family(["A", "B"], reactions, points, 1, "mass_action: combinatorial")


def zealots(random):
    """At the centre a difference grows at the rate (1 − 2p) − 1/2 − 2s."""
    s = random.uniform(0, 0.15)
    reactions = _mirrored("B -> A : B*((A+ZA)/N)^2", f"B -> A @ {s}")
    rest = ", A: (1-2*p)*N/2, B: (1-2*p)*N/2" if random.random() < 0.5 else ""
    start = f"initial: {{ZA: p*N, ZB: p*N{rest}}}"
    return Family(["A", "B", "ZA", "ZB"], reactions, [("pitchfork", 1 / 4 - s)], 0.5, start)


def honeybee(random):
    v = _between(random, 1.3, 100)
    reactions = f"U -> A @ {v}", f"A -> U @ {1 / v}", f"A + U -> 2 A @ {v}", "A + B -> A + U @ p"
    return Family(
        ["A", "B", "U"], _mirrored(*reactions), [("pitchfork", 4 * v**3 / (v**2 - 1) ** 2)]
    )


def sis(random):
    gamma = _between(random, 1e-5, 1e5)
    return Family(["S", "I"], ["S + I -> 2 I @ p", f"I -> S @ {gamma}"], [("transcritical", gamma)])


def schlogl(random):
    """The drift p − 3uv x + 3(u + v) x²/2 − x³ turns at u and at v."""
    u = _between(random, 1e-3, 1e3)
    v = u * random.uniform(1.5, 2.8)
    reactions = ["0 -> X @ p", f"X -> 0 @ {3 * u * v}", f"2 X -> 3 X @ {1.5 * (u + v)}"]
    points = [("fold", v**2 * (3 * u - v) / 2), ("fold", u**2 * (3 * v - u) / 2)]
    return Family(["X"], [*reactions, "3 X -> 2 X @ 1"], points)


def brusselator(random):
    a, unit = _between(random, 0.1, 10), _between(random, 1e-3, 1e3)
    reactions = [f"0 -> X @ {a * unit}", "X -> 0 @ 1", "X -> Y @ p"]
    return Family(["X", "Y"], [*reactions, f"2 X + Y -> 3 X @ {unit**-2}"], [("hopf", 1 + a**2)])


FAMILIES = (ternary, q_voter, zealots, honeybee, sis, schlogl, brusselator)


def _text(family, random):
    pace = _between(random, 1e-8, 1e8)
    lines = [f"species: [{', '.join(random.permutation(family.species))}]", family.extra]
    lines += [f"parameters: {{p: {family.points[0][1] * random.uniform(0.5, 1.5)}}}", "reactions:"]
    for reaction in random.permutation(family.reactions):
        equation, _, formula = reaction.partition(" : ")
        written = f"{{reaction: {equation}, rate: {formula} * {pace}}}"
        lines.append(f"  - {written if formula else f'{reaction} * {pace}'}")
    return "\n".join(lines)


def numbers_of(seed):
    """Each point's value, and the number of points, which shows a spurious one."""
    random, draw = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)]
    family = draw(random)
    values = [value for _, value in family.points]
    low = min(values) / _between(random, 1.1, 1000) * (random.random() < 0.7)
    high = min(max(values) * _between(random, 1.1, 30), 0.99 * family.highest)
    with heard() as said:
        found = ms.bifurcation(
            loaded(draw.__name__, _text(family, random)), "p", (low, high)
        ).points
    numbers = [Number("points", len(found), 0.0, len(values), 1.0)]
    for kind, truth in family.points:
        alike = found["value"][found["kind"] == kind]
        nearest = min(alike, key=lambda value: abs(value - truth), default=np.nan)
        numbers.append(Number(kind, nearest, 0.0, truth, truth))
    about = {"seed": seed, "kind": draw.__name__, "question": "bifurcation"}
    about |= {"method": "mean_field", "bias": _BIAS}
    return pd.DataFrame([about | n._asdict() | {"warning": " ".join(said)} for n in numbers])
