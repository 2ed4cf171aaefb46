"""Every answer, and every warning, is the same however the model and its start are written."""

import itertools

import answers
import numpy as np
import pytest
from answers import assert_all_same, assert_all_within_errors, sampled, solved
from cases import (
    group_case,
    group_content,
    in_other_units,
    random_case,
    renamed,
    reordered,
    rescaled,
    seeds,
    start_of,
    with_a_rhythm,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PACES = (1e-9, 1e6, 1e-6, 1e9)
EVERY = solved() + sampled(*answers.SAMPLED)


def some(asked, seed):
    """Everyday seeds take a share of the questions, and the slow ones take them all."""
    return asked[seed::4] if seed < 1 else asked


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_other_names(seed, tmp_path):
    case = random_case(seed, tmp_path)
    assert_all_same(renamed(case, np.random.default_rng(seed)), case, some(EVERY, seed))


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_another_order(seed, tmp_path):
    """The same random numbers then choose other reactions, so runs agree within their errors."""
    case = random_case(seed, tmp_path)
    other = reordered(case, np.random.default_rng(seed))
    assert_all_same(other, case, some(solved(), seed))
    assert_all_within_errors(other, case, some(sampled("ssa"), seed))


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_another_unit_of_time(seed, tmp_path):
    case = random_case(seed, tmp_path)
    assert_all_same(rescaled(case, PACES[seed % 4]), case, some(EVERY, seed))


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_another_unit_of_time_in_rates_that_depend_on_it(seed, tmp_path):
    """Thinning finds its windows by halving and doubling, so the runs themselves differ."""
    case = with_a_rhythm(random_case(seed, tmp_path))
    other = rescaled(case, PACES[seed])
    assert_all_same(other, case, [(answers.paths, "mean_field"), (answers.transient, "master")])
    assert_all_within_errors(other, case, [(answers.transient, "ssa")])


@pytest.mark.parametrize("seed", seeds(0, 4))
def test_another_unit_of_a_parameter(seed, tmp_path):
    case = random_case(seed, tmp_path)
    asked = [pair for pair in solved() if pair[0] in (answers.fit, answers.bifurcation)]
    assert_all_same(in_other_units(case, PACES[seed]), case, asked)


@pytest.mark.parametrize("seed", seeds(2, 8))
def test_an_initial_that_restates_some_of_the_files_counts(seed, tmp_path):
    case = random_case(seed, tmp_path)
    start = start_of(case)
    asked = [pair for pair in solved() + sampled("ssa") if pair[0] in answers.FROM_A_START]
    for count in range(1, len(start) + 1):
        for named in itertools.combinations(start, count):
            restated = case.but(where={"initial": {name: start[name] for name in named}})
            assert start_of(restated) == start
    assert_all_same(restated, case, some(asked, seed))


@pytest.mark.parametrize("seed", seeds(0, 3))
def test_other_names_and_units_on_a_network(seed, tmp_path):
    case = group_case(group_content(seed), tmp_path, network="ring")
    questions = answers.stationary, answers.first_passage, answers.outcomes, answers.autocorrelation
    exact, runs = ([(question, method) for question in questions] for method in ("master", "ssa"))
    asked = [*exact, *runs, (answers.paths, "ssa")]
    assert_all_same(renamed(case, np.random.default_rng(seed)), case, asked)
    assert_all_same(rescaled(case, PACES[seed]), case, exact)
    # Rounding in the table of rules can send the same random number to another rule.
    assert_all_within_errors(rescaled(case, PACES[seed]), case, runs)
