"""A slice of the calibration study: each part, and each kind of model with each handicap."""

import pandas as pd
import pytest
from random_models import KINDS
from scipy import stats
from study import PARTS
from trials import judged
from well_mixed import UNAIDED

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def numbers():
    counts = dict.fromkeys(PARTS, 7) | {"well_mixed": 3 * len(KINDS), "products": 4}
    tables = [PARTS[part](seed) for part, count in counts.items() for seed in range(count)]
    return judged(pd.concat(tables, ignore_index=True))


def test_no_number_is_wrong_in_silence(numbers):
    assert len(numbers) > 500
    assert {"sde", "sde, no master", *UNAIDED} < set(numbers["method"])
    assert {"ssa, network", "ssa, product", "mean_field", "fit by master"} < set(numbers["method"])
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


def test_a_profile_that_levels_off_just_short_of_the_limit_is_open():
    """Only A is seen in the cycle A -> B -> C, and the second step could be as fast as it likes."""
    (warning,) = set(PARTS["fits"](300064)["warning"])
    assert "the data do not identify b: the interval has an open end" in warning
