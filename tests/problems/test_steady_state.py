import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from support import distance, sigmas
from textbook import seeded

pytestmark = pytest.mark.filterwarnings("error::mesoscopic.ResultWarning")
FIGURES = [
    ("pairwise", 50),
    ("pairwise", 250),
    ("pairwise", 500),
    ("ternary", 50),
    ("ternary", 400),
    ("ternary", 800),
]


@pytest.mark.parametrize(("name", "size"), FIGURES)
@pytest.mark.parametrize(
    ("method", "allowed"), [("ssa", 0.01), ("sde", 0.02), ("fokker_planck", 0.02)]
)
def test_the_defaults_come_close_to_the_exact_law(name, size, method, allowed):
    exact, law = ms.stationary(name, size), ms.stationary(name, size, method, **seeded(method))
    assert law[["X1", "X2", "m"]].equals(exact[["X1", "X2", "m"]])
    assert law["probability"].sum() == pytest.approx(1, abs=1e-12)
    assert distance(law["probability"], exact["probability"]) < allowed


def test_error_bars_are_the_size_of_the_errors():
    exact = ms.stationary("ternary", 20)["probability"]
    laws = [
        ms.stationary("ternary", 20, "ssa", seed=seed, replicates=64, duration=3000)
        for seed in range(200)
    ]
    scores = np.array([((law["probability"] - exact) / law["stderr"])[8] for law in laws])
    assert abs(scores.mean()) < sigmas() * 1.07 / np.sqrt(200)
    assert 0.85 < scores.std() < 1.35  # Student's t with 15 degrees of freedom has 1.07


def test_one_replicate_has_no_error_bar():
    law = ms.stationary("ternary", 20, "ssa", seed=1, replicates=1)
    assert law.query("probability > 0")["stderr"].isna().all()


def test_states_are_weighed_by_time_and_not_by_visits(make):
    law = ms.stationary(make("A, B", "A <-> B @ 99, 1"), 1, "ssa", seed=1, duration=1000)
    assert law["probability"].tolist() == pytest.approx([0.99, 0.01], abs=2e-4)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_threads_do_not_change_a_bit(method):
    one, two = (
        ms.stationary(
            "four_directions", 30, method, seed=1, replicates=200, duration=2000, threads=n
        )
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_four_directions(method):
    law = ms.stationary("four_directions", 50, method, seed=1)
    counts = law[["X1", "X2", "X3", "X4"]]
    assert len(law) == 23_426 and (counts >= 0).all(axis=None) and (counts.sum(axis=1) == 50).all()
    assert law["probability"] @ law["m"] ** 2 == pytest.approx(1.016 / 1.8, abs=0.01)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_an_open_model_with_steps_of_two(method, make):
    model = make("X", "0 -> 2 X @ 1", "{reaction: 2 X -> 0, rate: X}", initial="{X: 1}")
    both = (
        ms.stationary(model, 100)
        .merge(ms.stationary(model, 100, method, seed=1), "outer", on="X")
        .fillna(0)
    )
    assert (both["X"] % 2 == 1).all()
    assert distance(both["probability_x"], both["probability_y"]) < 0.015


def test_a_quasi_stationary_law_from_few_survivors_is_flagged():
    with pytest.warns(ms.ResultWarning, match="too few runs"):
        ms.stationary("sis", 10, "ssa", quasi=True, seed=1, burn_in=1)


def test_quasi_stationary_law_by_ssa():
    exact = ms.stationary("sis", 60, quasi=True)
    both = exact.merge(ms.stationary("sis", 60, "ssa", quasi=True, seed=1, replicates=4000), on="I")
    assert distance(both["probability_x"], both["probability_y"]) < 0.01


@pytest.mark.parametrize(
    ("size", "options", "sign"),
    [
        (400, {"duration": 30}, "to relax"),
        (20_000, {"duration": 1500, "replicates": 16}, "independent samples"),
        (
            400,
            {"duration": 1000, "burn_in": 0, "initial": {"X1": 400}, "replicates": 2000},
            "halves|independent",
        ),
    ],
)
def test_a_short_run_is_flagged(size, options, sign):
    with pytest.warns(ms.ResultWarning, match=sign):
        ms.stationary("ternary", size, "sde", seed=1, **options)
