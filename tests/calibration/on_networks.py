"""Random models on random small graphs, against dense linear algebra over every configuration.

The truth shares no code with the product.
"""

import itertools
import math

import mesoscopic as ms
import numpy as np
import pandas as pd
from mesoscopic.model.network.preparing import prepare_on
from mesoscopic.problems.stationary import Stationary
from mesoscopic.validation.policy import Policy
from scipy.linalg import expm
from trials import Number, as_a_scan_asks, loaded, rows_of

_MOST_EVENTS = 2000  # in one simulated passage
_KINDS = "proportions", "combinatorial", "explicit"
# The rate of a -> b as a file has it, and for one individual who sees the shares u of a and v of b.
_FORMULAS = {
    "{a} * exp(({b} - {a}) / N)": lambda u, v: math.exp(v - u),
    "{a} * ({b} / N >= 0.1 * 4)": lambda u, v: round(v, 9) >= 0.4,
    "{a} * ({b} > N / 2)": lambda u, v: round(v, 9) > 0.5,
    "{a} * {b} / (N + {a})": lambda u, v: v / (1 + u),
    "{a} * floor(3 * {b} / N)": lambda u, v: math.floor(round(3 * v, 9)),
    "N * tanh({a} / N)": lambda u, v: math.tanh(u) / u if u else 1,
}


class Drawn:
    """A graph, a model on it that cannot be absorbed, and its generator."""

    def __init__(self, seed):
        random, self.kind = np.random.default_rng([seed, 1]), _KINDS[seed % len(_KINDS)]
        self.species = list("ABC"[: random.integers(2, 4)])
        nodes = random.integers(*{2: (5, 9), 3: (4, 6)}[len(self.species)])
        self.weights = _random_graph(random, nodes)
        self.lines, self._rules = [], []
        for a in range(len(self.species)):
            self._add_meeting(a, (a + 1) % len(self.species), [], random.uniform(0.1, 0.6))
        for partners in range(1, random.integers(3, 5)):
            (a, b), k = random.permutation(len(self.species))[:2], random.uniform(0.5, 3)
            if self.kind == "explicit":
                self._add_formula(a, b, random.permutation(list(_FORMULAS))[partners], k)
            else:
                self._add_meeting(a, b, random.integers(len(self.species), size=partners), k)

        self.states = np.array(list(itertools.product(range(len(self.species)), repeat=nodes)))
        self.counts = (self.states == 0).sum(axis=1)
        self.generator = self._generator()
        named = random.permutation(nodes)[:2]
        is_named = random.random() < 0.5
        self.initial = {"A": named.tolist() if is_named else 2, "B": int(nodes) - 2}
        start = (self.counts == 2) & (self.states < 2).all(axis=1)
        start &= (self.states[:, named] == 0).all(axis=1) | (not is_named)
        self.start = start / start.sum()
        equations = np.vstack([self.generator.T[1:], np.ones(len(start))])
        self.steady = np.linalg.solve(equations, np.eye(len(start))[-1])

    def _add_meeting(self, a, b, partners, k):
        met, partners = "".join(f" + {self.species[p]}" for p in partners), list(partners)
        self.lines.append(f"{self.species[a]}{met} -> {self.species[b]}{met} @ {k}")
        orderings = math.prod(map(math.factorial, np.bincount([a, *partners])))

        def rate(state, node, shares):
            choices = [np.flatnonzero((state == p) & (shares > 0)).tolist() for p in partners]
            if self.kind != "combinatorial":
                return k * math.prod(shares[choice].sum() for choice in choices)
            ways = (w for w in itertools.product(*choices) if len({node, *w}) > len(partners))
            return k / orderings * sum(math.prod(shares[i] for i in way) for way in ways)

        self._rules.append((a, b, rate))

    def _add_formula(self, a, b, formula, k):
        names = {"a": self.species[a], "b": self.species[b]}
        self.lines.append(
            f"{{reaction: {names['a']} -> {names['b']}, rate: '{k} * {formula.format(**names)}'}}"
        )

        def rate(state, node, shares):
            return k * _FORMULAS[formula](shares[state == a].sum(), shares[state == b].sum())

        self._rules.append((a, b, rate))

    def _generator(self):
        rates = np.zeros((len(self.states),) * 2)
        for node, weights in enumerate(self.weights):
            shares = weights / (weights.sum() or 1)
            place = len(self.species) ** (len(self.weights) - 1 - node)
            for (row, state), (a, b, rate) in itertools.product(
                enumerate(self.states), self._rules
            ):
                if state[node] == a:
                    rates[row, row + (b - a) * place] += rate(state, node, shares)
        return rates - np.diag(rates.sum(axis=1))

    @property
    def text(self):
        convention = "combinatorial" if self.kind == "combinatorial" else "proportions"
        head = [f"species: [{', '.join(self.species)}]", f"mass_action: {convention}", "reactions:"]
        return "\n".join([*head, *(f"  - {line}" for line in self.lines)])

    def within(self, inside):
        return self.generator[np.ix_(inside, inside)]

    def is_too_long(self, time, options):
        return options and -time * self.steady @ self.generator.diagonal() > _MOST_EVENTS


def _random_graph(random, nodes):
    """Directed, weighted or with self-loops at times, and perhaps in pieces."""
    weights = 1.0 * (random.random((nodes, nodes)) < random.uniform(0.35, 0.9))
    if random.random() < 0.4:
        weights *= random.integers(1, 8, weights.shape) / 10
    if random.random() < 0.7:
        np.fill_diagonal(weights, 0)
    return weights if random.random() < 0.35 else np.triu(weights) + np.triu(weights, 1).T


def stationary(model, drawn, method, options):
    problem = Stationary(prepare_on(drawn.weights, model, None, drawn.initial), [["A"]])
    result = as_a_scan_asks(problem, method, options, Policy())
    (marginal,), mean = result.data, drawn.steady @ drawn.counts
    variance, moments = drawn.steady @ (drawn.counts - mean) ** 2, marginal.moments()
    yield Number("mean_A", *moments["mean"], mean, variance**0.5)
    yield Number("var_A", *moments["var"], variance, variance)
    for count, truth in enumerate(np.bincount(drawn.counts, drawn.steady).cumsum()):
        if 0.05 < truth < 0.95:
            below = marginal.average(marginal.values[:, 0] < count + 0.5)
            yield Number(f"A <= {count}", *below, truth, 1.0)


def _asked(drawn, method, options):
    return {"method": method, "network": drawn.weights, "initial": drawn.initial, **options}


def _passage(model, drawn, method, options):
    """To no A at all, or else to as many as the stationary distribution has now and then."""
    high = np.bincount(drawn.counts, drawn.steady).cumsum().searchsorted(0.95)
    until, goal = (f"A >= {high}", drawn.counts >= high)
    if high <= 2:
        until, goal = "A <= 0", drawn.counts <= 0
    mean = -drawn.start[~goal] @ np.linalg.inv(drawn.within(~goal)).sum(axis=1)
    return ms.first_passage(model, until=until, **_asked(drawn, method, options)), ~goal, mean


def first_passage(model, drawn, method, options):
    result, _, mean = _passage(model, drawn, method, options)
    yield Number("time", result.mean, result.stderr, mean, mean)


def survival(model, drawn, method, options):
    result, inside, mean = _passage(model, drawn, method, options)
    times = [mean / 2, 1.5 * mean]
    for time, value in zip(times, result.survival(times), strict=True):
        truth = (drawn.start[inside] @ expm(drawn.within(inside) * time)).sum()
        spread = (truth * (1 - truth)) ** 0.5
        stderr = spread / len(result.times) ** 0.5 if options else 0.0
        yield Number("survival", value, stderr, truth, spread)


def outcomes(model, drawn, method, options):
    goals = drawn.counts <= 0, drawn.counts >= 4
    inside = ~(goals[0] | goals[1])
    times = -np.linalg.inv(drawn.within(inside))
    spent = drawn.start[inside] @ times
    if drawn.is_too_long(spent.sum(), options):
        return
    ends = {"low": "A <= 0", "high": "A >= 4"}
    found = ms.outcomes(model, None, ends, **_asked(drawn, method, options))
    for goal, row in zip(goals, found.itertuples(), strict=True):
        arriving = drawn.generator[np.ix_(inside, goal)].sum(axis=1)
        chance, time = spent @ arriving, spent @ times @ arriving / (spent @ arriving)
        spread = max(chance * (1 - chance), 1e-6) ** 0.5
        yield Number(row.outcome, row.probability, row.stderr, chance, spread)
        if not (options and np.isnan(row.mean_time_stderr)):  # too few runs to say
            yield Number(f"time {row.outcome}", row.mean_time, row.mean_time_stderr, time, time)


def autocorrelation(model, drawn, method, options):
    deviation, lags = drawn.counts - drawn.steady @ drawn.counts, [0.4, 0.8]
    asked = _asked(drawn, method, options and options | {"replicates": 32})
    step, later = expm(drawn.generator * lags[0]), deviation
    for row in ms.autocorrelation(model, None, "A", lags, **asked).itertuples():
        later = step @ later
        truth = drawn.steady * deviation @ later / (drawn.steady @ deviation**2)
        yield Number(f"lag {row.lag:.3g}", row.value, row.stderr, truth, 1.0)


TRIALS = stationary, first_passage, survival, outcomes, autocorrelation


def numbers_of(seed):
    drawn, rows = Drawn(seed), []
    model, about = loaded("network", drawn.text), {"seed": seed, "kind": drawn.kind}
    for trial, method in itertools.product(TRIALS, ("master", "ssa")):
        rows += rows_of(trial, model, drawn, method, **about, label=", network")
    return pd.DataFrame(rows)
