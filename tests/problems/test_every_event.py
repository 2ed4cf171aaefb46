import dataclasses

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.model import expression as ex
from mesoscopic.model.reactions import TIME, Event
from mesoscopic.simulation.observers import steps
from support import sigmas


@pytest.mark.parametrize(("model", "replicates"), [("ternary", 1), ("ternary", 70), ("sir", 5)])
def test_the_path_is_the_same_and_no_event_is_missing(model, replicates, monkeypatch):
    monkeypatch.setattr(steps, "VALUES_AT_ONCE", 200)
    asked = {"size": 40, "times": [0, 0, 3, 50], "seed": 3, "replicates": replicates}
    paths = ms.simulate(model, **asked, every_event=True)
    samples = paths[paths["reaction"].isna()].drop(columns="reaction").reset_index(drop=True)
    pd.testing.assert_frame_equal(samples, ms.simulate(model, **asked))
    loaded = ms.load_model(model)
    moves = paths.groupby("replicate")[["time", *loaded.species]].diff().fillna(0)
    assert (moves["time"] >= 0).all() and paths["time"].max() == 50
    for name in loaded.species:
        step = {reaction.equation: reaction.change.get(name, 0) for reaction in loaded.reactions}
        assert (moves[name] == paths["reaction"].map(step).fillna(0)).all()


def test_reactions_that_share_a_change_fire_at_their_own_rates(make):
    reactions = "A -> B @ 1", "A + B -> 2 B @ 4", "B -> A @ 2", "B -> A @ 0.5", "A + C -> B + C @ 9"
    model = make("A, B, C", *reactions, initial="{A: 10, B: 10, C: 0}")
    path = ms.simulate(model, 20, [0, 1000], seed=1, every_event=True)
    a, b, wait = path["A"][:-1], path["B"][:-1], np.diff(path["time"])
    rates = {"A -> B": a, "A + B -> 2 B": a * b / 5, "B -> A (1)": 2 * b, "B -> A (2)": b / 2}
    counts = path["reaction"].value_counts()
    assert set(counts.index) == set(rates)
    for name, rate in rates.items():
        assert abs(counts[name] - rate @ wait) < sigmas(4) * np.sqrt(rate @ wait)
    assert (b[(path["reaction"][1:] == "A + B -> 2 B").to_numpy()] > 0).all()


def test_a_models_own_events_are_named_and_the_window_is_kept(make):
    refill = Event("refill", ex.call(">=", TIME, 2.0), {"A": 500.0})
    cull = Event("cull", ex.call(">=", TIME, 2.5), {"A": 7.0})
    model = dataclasses.replace(make("A", "A -> 0 @ 1", initial="{A: 50}"), events=(refill, cull))
    path = ms.simulate(model, times=[1, 3], seed=1, every_event=True)
    assert path[path["reaction"] == "refill"][["time", "A"]].values.tolist() == [[2, 500]]
    assert path[path["reaction"] == "cull"][["time", "A"]].values.tolist() == [[2.5, 7]]
    assert path["time"].between(1, 3).all()
    assert (path["A"].diff()[path["reaction"] == "A -> 0"] == -1).all()


def test_only_the_ssa_has_events():
    with pytest.raises(ms.InputError, match=r"no record of events\. You can use the method 'ssa'"):
        ms.simulate("ternary", 400, [1], "sde", every_event=True)
