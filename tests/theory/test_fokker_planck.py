import mesoscopic as ms
import numpy as np
import pytest
from scipy import integrate, stats
from support import distance


@pytest.mark.parametrize("size", [2, 50, 250, 5000])
@pytest.mark.parametrize("s", [0.004, 1e-6])
def test_pairwise_cells_are_those_of_a_beta_density(size, s):
    distribution = ms.stationary(
        ms.load_model("pairwise").with_parameters({"s": s}), size, "fokker_planck"
    )
    edge = np.sqrt(1 + 2 * s)
    below = stats.beta.cdf(
        distribution["m"][:-1] + 1 / size, s * size, s * size, loc=-edge, scale=2 * edge
    )
    assert distance(distribution["probability"], np.diff([0, *below, 1])) < 1e-6


@pytest.mark.parametrize("size", [50, 400])
def test_ternary_cells_with_reflecting_walls(size):
    s, c, h = 0.05, 0.005, 0.21

    def density(m):
        power = 4 * size * s * (c + h) / (2 * c + h) ** 2 - 1
        return (1 - (2 * c + h) * m**2 / (4 * s + 2 * c + h)) ** power * np.exp(
            h * m**2 * size / (2 * (2 * c + h))
        )

    distribution = ms.stationary("ternary", size, "fokker_planck", boundary="reflecting")
    cells = np.array(
        [
            integrate.quad(density, max(m - 1 / size, -1), min(m + 1 / size, 1))[0]
            for m in distribution["m"]
        ]
    )
    assert distance(distribution["probability"], cells / cells.sum()) < 1e-9


def test_the_boundary_decides_the_pairwise_result():
    exact = ms.stationary("pairwise", 50)["probability"]
    free, walled = (
        ms.stationary("pairwise", 50, "fokker_planck", boundary=b)["probability"]
        for b in ("free", "reflecting")
    )
    assert distance(free, exact) == pytest.approx(0.007, abs=0.001)
    assert distance(walled, exact) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("name", ["logistic", "herding"])
def test_other_models_approach_the_exact_distribution(name):
    errors = [
        distance(
            *(
                ms.stationary(name, size, method)["probability"]
                for method in ("master", "fokker_planck")
            )
        )
        for size in (100, 1600)
    ]
    assert errors[1] < errors[0] / 3 < 0.01


def test_steps_of_two(make):
    model = make("P, D", "2 P <-> D @ 1, 1", initial="{P: N}", mass_action="combinatorial")
    exact, approximate = (
        ms.stationary(model, 401, method) for method in ("master", "fokker_planck")
    )
    assert (approximate["P"] + 2 * approximate["D"] == 401).all()
    assert distance(exact["probability"], approximate["probability"]) < 0.01


def test_passage_of_a_random_walk_has_its_closed_form(make):
    walk = make("A, B", "{reaction: A <-> B, rate: [3, 3]}")
    two_sided = ms.first_passage(walk, 100, until="A <= 30 or A >= 60", method="fokker_planck")
    assert two_sided.mean == pytest.approx(20 * 10 / 6, rel=1e-10)
    walled = ms.first_passage(
        walk, 100, until="A < 31", method="fokker_planck", boundary="reflecting"
    )
    assert walled.mean == pytest.approx((70**2 - 50**2) / 6, rel=1e-10)


def test_more_variables_are_refused_with_a_way_out():
    with pytest.raises(ms.InputError, match=r"one free variable.*has 3.*'master'"):
        ms.stationary("four_directions", 10, "fokker_planck")


def test_no_basin_is_made_of_rates_continued_below_zero(make):
    """The loss of pairs grows again for A < 0, and there outruns the inflow."""
    reactions = "0 -> A @ 100", "{reaction: 2 A -> 0, rate: 0.05*A*(A-1)}", "A -> 0 @ 1"
    model = make("A", *reactions, initial="{A: 0}")
    found, exact = (ms.stationary(model, 1, method) for method in ("fokker_planck", "master"))
    assert found["probability"] @ found["A"] == pytest.approx(
        exact["probability"] @ exact["A"], rel=1e-3
    )
