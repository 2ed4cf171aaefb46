import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.chapter import increments
from mesoscopic.chapter.tables import total_variation


def test_total_variation_is_the_probability_that_must_be_moved():
    one = pd.DataFrame({"value": [0, 1], "probability": [0.5, 0.5]})
    other = pd.DataFrame({"value": [1, 2], "probability": [0.8, 0.2]})
    assert total_variation(one, other) == pytest.approx(0.5)


def test_increments_are_kept_only_where_there_are_enough(monkeypatch):
    """At N = 200 the pairwise model seldom comes near consensus, and m relaxes at the rate 2s."""
    model = ms.load_model("pairwise").with_parameters({"s": 0.1})
    monkeypatch.setattr(increments, "model_of", lambda paths: model)
    paths = ms.simulate(model, 200, np.arange(2000) / 10, replicates=32, seed=1)
    paths.attrs["parameters"] = {**model.parameters, "N": 200}
    table = increments.increment_table(paths)
    assert 8 < len(table) < 21 and table["m"].abs().max() < 0.7
    assert (abs(table["drift"] + 0.2 * table["m"]) < 4.5 * table["drift_stderr"]).all()
