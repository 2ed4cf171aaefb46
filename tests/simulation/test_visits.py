"""A steady state that looks at each chunk only a few times."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.methods.sampling import stationary
from mesoscopic.simulation.ssa import uniformisation
from scipy import stats


@pytest.fixture(params=[False, True], ids=["direct", "uniformised"])
def one_look(request, monkeypatch):
    monkeypatch.setattr(stationary, "looks_needed", lambda steps: 1)
    monkeypatch.setattr(uniformisation, "is_worthwhile", lambda system: request.param)


def assert_near(found, exact):
    common = exact > 1e-3
    scores = ((found["probability"] - exact) / found["stderr"])[common]
    assert common.sum() > 5 and np.abs(scores).max() < 5
    assert (found["stderr"] / exact)[common].median() < 0.02


def test_odd_and_even_counts_get_their_shares(make, one_look):
    # Every event changes the parity, and the total rate never changes.
    flips = make("A, B", "A <-> B @ 1, 1", initial="{A: 20, B: 20}")
    found = ms.stationary(flips, 40, "ssa", duration=2000, seed=1)
    assert_near(found, stats.binom.pmf(found["A"], 40, 0.5))


def test_long_stays_at_consensus_get_their_weight(one_look):
    voters = ms.load_model("pairwise").with_parameters({"s": 0.002, "c": 1})
    found = ms.stationary(voters, 30, "ssa", duration=50_000, seed=1)
    assert_near(found, stats.betabinom.pmf(found["X1"], 30, 0.06, 0.06))


@pytest.mark.parametrize(
    ("method", "size"), [("ssa", 20), ("ssa", 400), ("sde", 400), ("tau_leap", 400)]
)
@pytest.mark.filterwarnings("ignore::mesoscopic.ResultWarning")
def test_threads_change_no_bit(method, size):
    def run(threads):
        lengths = {"replicates": 75, "burn_in": 10, "duration": 2000}
        return ms.stationary("ternary", size, method, **lengths, seed=1, threads=threads)

    for threads in (3, 16):
        pd.testing.assert_frame_equal(run(threads), run(1), check_exact=True)


@pytest.mark.filterwarnings("ignore::mesoscopic.ResultWarning")
def test_an_end_that_no_run_lives_to_see_changes_nothing():
    near, far = (
        ms.stationary("sis", 30, "ssa", quasi=True, burn_in=20, duration=end, seed=1)["probability"]
        for end in (1e6, 1e300)
    )
    np.testing.assert_allclose(far, near, rtol=1e-2)
