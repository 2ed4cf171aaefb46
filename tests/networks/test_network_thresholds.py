"""A share on a threshold has reached it. The truth is worked out in fractions."""

import math
from fractions import Fraction

import mesoscopic as ms
import networkx as nx
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")
# Each is 1 or 0, as a function of the share u of B and the threshold q.
TESTS = {
    "B/N >= q": lambda u, q: u >= q,
    "B > q*N": lambda u, q: u > q,
    "B/N - q <= 0": lambda u, q: u <= q,
    "1 - (N - B)/N < q": lambda u, q: u < q,
    "B/N == q": lambda u, q: u == q,
    "B != q*N": lambda u, q: u != q,
    "min(floor(B/N/q), 1)": lambda u, q: min(math.floor(u / q), 1),
    "max(2 - ceil(B/N/q), 0)": lambda u, q: max(2 - math.ceil(u / q), 0),
    "if(abs(B/N - q) > 0, 0, 1)": lambda u, q: u == q,
}
TOTAL = " + ".join(f"2^{i} * ({test})" for i, test in enumerate(TESTS))


def total(share, threshold):
    return sum(2**i * test(share, threshold) for i, test in enumerate(TESTS.values()))


def converting(make, rate, q=0.1 * 3):
    return make("A, B", f"{{reaction: A -> B, rate: '{rate}'}}", parameters=f"{{q: {q!r}}}")


def watcher(weights, size):
    """Node 0 watches the next few, and the others watch nobody."""
    graph = nx.empty_graph(size, nx.DiGraph)
    graph.add_weighted_edges_from((0, 1 + i, weight) for i, weight in enumerate(weights))
    return graph


@pytest.mark.parametrize("method", ["master", "ssa"])
@pytest.mark.parametrize("member", ["A", "(N - B - C)"])
@pytest.mark.parametrize(("weights", "fifths"), [([1] * 5, 1), ([0.3, 0.1, 0.1], 3), ([7, 28], 1)])
def test_every_test_of_a_share_on_its_threshold(make, method, member, weights, fifths):
    """Only node 0 can change, and it sees no other A."""
    rate = f"{member} * ({TOTAL})"
    reaction, q = f"{{reaction: A -> B, rate: '{rate}'}}", f"{{q: {0.2 * fifths!r}}}"
    model, share = make("A, B, C", reaction, parameters=q), Fraction(fifths, 5)
    for size in (6, 7) if method == "master" else (6, 48):
        start = {"A": [0], "B": [1], "C": size - 2}
        options = {"seed": 1, "replicates": 4000} if method == "ssa" else {}
        found = ms.first_passage(
            model,
            until="A <= 0",
            method=method,
            network=watcher(weights, size),
            initial=start,
            **options,
        )
        expected = total(share, share)
        assert found.mean == pytest.approx(1 / expected, rel=1e-6, abs=4 * found.stderr)


def test_a_cascade_does_not_depend_on_the_number_of_nodes(make):
    model = converting(make, "A * (B/N >= 0.2)")
    for size in range(6, 100, 6):
        graph = nx.circulant_graph(size, [1, 2, size // 2])
        path = ms.simulate(model, None, [1e3], network=graph, initial={"B": 1}, seed=1)
        assert path["B"].tolist() == [size]


@pytest.mark.parametrize("count", [29, 30, 31])
def test_well_mixed_rates_are_those_of_exact_arithmetic(make, count):
    model, start = converting(make, f"A * ({TOTAL})"), {"B": count}
    found = ms.first_passage(model, 100, until=f"B > {count}", initial=start)
    rate = (100 - count) * total(Fraction(count, 100), Fraction(3, 10))
    assert found.mean == pytest.approx(1 / rate)


@pytest.mark.parametrize("method", ["ssa", "tau_leap", "mean_field"])
def test_every_method_leaves_a_threshold_that_it_starts_on(make, method):
    model = converting(make, "A * (B >= 0.1*3*N)")
    options = {} if method == "mean_field" else {"seed": 1, "replicates": 400}
    paths = ms.simulate(model, 10_000, [1], method, initial={"B": 3000}, **options)
    assert paths["A"].mean() == pytest.approx(7000 / np.e, rel=0.02)


def test_a_diffusion_that_strays_back_over_the_threshold_is_warned_of(make):
    model, options = converting(make, "A * (B/N >= 0.3)"), {"seed": 1, "replicates": 400}
    with pytest.warns(ms.ResultWarning, match="threshold beside the start"):
        ms.simulate(model, 1000, [1], "sde", initial={"B": 300}, **options)
    paths = ms.simulate(model, 1000, [1], "sde", initial={"B": 310}, **options)
    assert paths["A"].mean() == pytest.approx(690 / np.e, rel=0.02)


def test_huge_counts_stay_apart(make):
    model = make("X", "{reaction: 0 -> X, rate: 1 + (X >= 1e14)}", initial="{X: 99999999999999}")
    paths = ms.simulate(model, None, [0.5], replicates=4000, seed=1)
    assert (paths["X"] < 1e14).mean() == pytest.approx(np.exp(-0.5), abs=4 * 0.5 / 4000**0.5)


def test_a_floor_in_a_condition_is_forgiving_too(make):
    model, start = converting(make, "A"), {"B": 28}
    found = ms.first_passage(model, 100, until="floor(B/N * 100) >= 29", initial=start)
    assert found.mean == pytest.approx(1 / 72)
