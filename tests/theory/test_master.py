import mesoscopic as ms
import mpmath
import numpy as np
import pytest
import twins
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats
from support import distance, reference

CYCLE = (
    "A <-> B @ s, s",
    "B <-> C @ s, s",
    "C <-> A @ s, s",
    "A + B -> 2 A @ 1",
    "B + C -> 2 B @ 1",
    "C + A -> 2 C @ 1",
)


def cycle_twin(size, s):
    def move(i, j):
        change = tuple((k == j) - (k == i) for k in range(3))
        return change, lambda x: s * x[i] + ((j + 1) % 3 == i) * x[i] * x[j] / size

    return [move(i, j) for i in range(3) for j in range(3) if i != j]


@pytest.mark.parametrize("name", ["pairwise", "ternary"])
def test_reference_values(name):
    for row in reference(name):
        distribution = ms.stationary(name, row["N"])
        p, m = distribution["probability"], distribution["m"]
        measured = [p @ m.abs(), p @ m**2, p[m == 0].item()]
        assert measured == pytest.approx(
            [row["mean_abs_m"], row["var_m"], row["p_m_0"]], rel=1e-9, abs=0
        )
        passage = ms.first_passage(
            name, row["N"], initial={"X1": row["from"]}, until=f"X1 <= {row['to']}"
        )
        assert passage.mean == pytest.approx(row["residence_time"], rel=1e-8)


@pytest.mark.parametrize("size", [1, 50, 250, 1_000_000])
def test_pairwise_is_beta_binomial(size):
    distribution = ms.stationary("pairwise", size)
    expected = stats.betabinom.pmf(distribution["X1"], size, size / 250, size / 250)
    assert len(distribution) == size + 1
    assert distance(distribution["probability"], expected) < 1e-8
    assert distribution["probability"] @ distribution["m"] ** 2 == pytest.approx(
        1.008 / (1 + 0.008 * size), rel=1e-9
    )


@pytest.mark.parametrize("size", [50, pytest.param(250, marks=pytest.mark.slow)])
def test_four_directions_is_dirichlet_multinomial(size):
    distribution = ms.stationary("four_directions", size)
    assert len(distribution) == special.comb(size + 3, 3, exact=True)
    assert distribution["probability"] @ distribution["m"] ** 2 == pytest.approx(
        1.016 / (1 + 0.016 * size), rel=1e-9
    )


def test_majority_of_three_has_a_product_form():
    distribution, counts = ms.stationary("majority_of_three", 60), np.arange(60)
    weight = np.append(0, np.cumsum(np.log((0.05 + (counts / 60) ** 2) / (counts + 1))))
    expected = special.softmax(weight[distribution[["A", "B", "C"]].to_numpy()].sum(axis=1))
    np.testing.assert_allclose(distribution["probability"], expected, rtol=1e-10)


def test_herding_is_curie_weiss():
    distribution = ms.stationary("herding", 80)
    expected = special.softmax(
        np.log(special.comb(80, distribution["X1"])) + 1.1 * 80 * distribution["m"] ** 2 / 2
    )
    np.testing.assert_allclose(distribution["probability"], expected, rtol=1e-10)


def test_logistic_growth_with_immigration_and_its_edge():
    distribution, n = ms.stationary("logistic", 30), np.arange(400)
    logs = np.append(0, np.cumsum(np.log((0.6 + 2 * n) / ((n + 1) * (1 + n / 30)))))
    expected = special.softmax(logs)
    np.testing.assert_allclose(
        distribution["probability"], expected[: len(distribution)], rtol=1e-9
    )
    assert 0 < distribution.attrs["edge_mass"] < 1e-12
    assert distribution.attrs["edge_mass"] == pytest.approx(
        expected[len(distribution) - 1], rel=1e-9, abs=0
    )


def test_truncation_keeps_a_far_mode(make):
    births = "{reaction: 0 -> X, rate: 5 + 3000 * X^8 / (150^8 + X^8)}"
    distribution = ms.stationary(make("X", births, "X -> 0 @ 1", initial="{X: 0}"))
    assert distribution["probability"] @ distribution["X"] == pytest.approx(3005, rel=1e-6)


def test_two_open_species_without_detailed_balance(make):
    distribution = ms.stationary(make("A, B", "0 -> A @ 2", "A -> B @ 1", "B -> 0 @ 0.5"), 10)
    expected = stats.poisson.pmf(distribution["A"], 20) * stats.poisson.pmf(distribution["B"], 40)
    assert distance(distribution["probability"], expected) < 1e-10


def test_sparse_solver_against_a_dense_one(make):
    model = make("A, B, C", *CYCLE, parameters="{s: 0.02}")
    states, matrix = twins.generator(cycle_twin(36, 0.02), (12, 12, 12))
    distribution = ms.stationary(model, 36)
    assert (distribution[["A", "B", "C"]].to_numpy() == states).all()
    np.testing.assert_allclose(distribution["probability"], twins.steady_law(matrix), rtol=1e-8)
    expected = twins.passage_times(matrix, states[:, 0] >= 30)[(states == 12).all(axis=1)]
    assert ms.first_passage(model, 36, until="A >= 30").mean == pytest.approx(
        expected.item(), rel=1e-10
    )


def test_sparse_solver_keeps_the_symmetry_of_basins_that_are_almost_never_left(make):
    majority = [f"2 {a} + {b} -> 3 {a} @ 5" for a in "ABC" for b in "ABC" if a != b]
    model = make("A, B, C", "A -> B @ 0.2", "B -> C @ 0.2", "C -> A @ 0.2", *majority)
    assert ms.first_passage(model, 300, initial={"A": 300}, until="A <= 60").mean > 1e20
    distribution = ms.stationary(model, 300)
    assert (distribution["probability"] @ distribution[["A", "B", "C"]]).tolist() == pytest.approx(
        [100] * 3, rel=1e-9
    )


@pytest.mark.parametrize("size", [30, 2000])
def test_sis_time_to_extinction(size):
    def birth(i):
        return mpmath.mpf(1.5) * i * (size - i) / size

    with mpmath.workdps(50):
        down = [mpmath.mpf(0)]  # the mean time from i to i − 1, from the top
        for i in range(size, 0, -1):
            down.append((1 + birth(i) * down[-1]) / i)
        expected = float(sum(down[-(size // 2) :]))
    assert ms.first_passage("sis", size, until="I == 0").mean == pytest.approx(expected, rel=1e-10)
    assert ms.stationary("sis", size, quasi=True).attrs["extinction_time"] == pytest.approx(
        expected, rel=1e-10
    )


def test_sis_quasi_stationary_distribution_is_the_leading_eigenvector():
    sis = [((-1, 1), lambda x: 1.5 * x[0] * x[1] / 30), ((1, -1), lambda x: x[1])]
    values, vectors = np.linalg.eig(twins.generator(sis, (15, 15))[1][:-1, :-1].T)
    expected = vectors[:, values.real.argmax()].real
    np.testing.assert_allclose(
        ms.stationary("sis", 30, quasi=True)["probability"],
        expected / expected.sum(),
        atol=1e-11,
        rtol=0,
    )


@pytest.mark.parametrize("method", ["master", "fokker_planck", "ssa", "sde"])
def test_absorption_is_said(method):
    for model in ("sis", ms.load_model("pairwise").with_parameters({"s": 0})):
        with pytest.raises(ms.InputError, match=r"absorbed.*quasi"):
            ms.stationary(model, 400, method)


@pytest.mark.parametrize(
    ("species", "reactions", "size", "message"),
    [
        ("X", ["0 -> X @ 1"], 10, "without bound"),
        ("A, B, C", CYCLE[3:], 10**6, "limit of 5,000,000"),
        (
            "A, B, C, D",
            ["A -> B @ 1", "B -> C @ 1", "C -> D @ 1", "D -> A @ 1"],
            120,
            "sparse solver",
        ),
        (
            "X",
            ["0 -> X @ 1", "{reaction: X -> 0, rate: X * (12 - X)}"],
            10,
            r"X -> 0 has rate -13 at X = 13",
        ),
    ],
)
def test_refusals(species, reactions, size, message, make):
    with pytest.raises(ms.InputError, match=message):
        ms.stationary(make(species, *reactions), size)


sides = st.tuples(*[st.integers(0, 2)] * 3)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    st.lists(st.tuples(sides, sides, st.sampled_from([0.5, 2.0])), min_size=1, max_size=3), sides
)
def test_random_networks_against_a_dense_solver(make, reactions, start):
    """Rates that stop at 5 of each species keep any network finite."""
    texts, twin = [], []
    for left, right, k in reactions:
        for source, target, rate in ((left, right, k), (right, left, 1.0)):
            change = np.subtract(target, source)
            words = [
                " + ".join(f"{n} {s}" for n, s in zip(side, "ABC", strict=True) if n) or "0"
                for side in (source, target)
            ]
            room = " and ".join(f"{s} <= {5 - step}" for s, step in zip("ABC", change, strict=True))
            texts.append(f'{{reaction: {" -> ".join(words)}, rate: "{rate} * (1 + A) * ({room})"}}')
            twin.append((change, lambda x, rate=rate: rate * (1 + x[0])))
    states, matrix = twins.generator(twin, start, lambda state: max(state) <= 5)
    assume(len(states) > 1)
    distribution = ms.stationary(
        make("A, B, C", *texts, initial=dict(zip("ABC", start, strict=True)))
    )
    assert (distribution[["A", "B", "C"]].to_numpy() == states).all()
    assert distribution["probability"].sum() == pytest.approx(1, abs=1e-12)
    assert distance(distribution["probability"], twins.steady_law(matrix)) < 1e-9
