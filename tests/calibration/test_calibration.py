"""A slice of the calibration study: each kind of model, with and without reference solutions."""

import pandas as pd
import pytest
from random_models import KINDS
from scipy import stats
from study import UNAIDED, numbers_of
from trials import judged

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def numbers():
    seeds = [*range(2 * len(KINDS)), *range(4 * len(KINDS), 5 * len(KINDS))]
    return judged(pd.concat(map(numbers_of, seeds), ignore_index=True))


def test_no_number_is_wrong_in_silence(numbers):
    assert len(numbers) > 500
    assert {"sde", "sde, no master", *UNAIDED} < set(numbers["method"])
    assert numbers[numbers["silent_miss"]].to_dict("records") == []


def test_exact_simulations_cover_the_truth(numbers):
    covered = (
        numbers.query("method == 'ssa'").groupby(["seed", "question"])["covered"].first().dropna()
    )
    assert covered.sum() >= stats.binom.ppf(1e-3, len(covered), 0.95)


def test_sound_results_are_seldom_flagged(numbers):
    sound = numbers[numbers["sound"] & ~numbers["method"].isin(UNAIDED)]
    sound = sound.drop_duplicates(["seed", "question", "method"])
    assert sound["warned"].sum() <= stats.binom.isf(1e-3, len(sound), 0.05)


def test_the_study_would_see_a_wrong_number(numbers):
    wrong = judged(numbers.assign(value=numbers["value"] + 0.5 * numbers["scale"]))
    assert wrong["silent_miss"][~wrong["warned"]].mean() > 0.9
