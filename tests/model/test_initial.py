import mesoscopic as ms
import pytest
from mesoscopic.model.system import prepare


@pytest.mark.parametrize(
    ("given", "expected"),
    [({"I": 5}, [95, 5, 0]), ({"S": 90}, [90, 10, 0]), ({"R": 100}, [0, 0, 100])],
)
def test_the_models_other_counts_stay_if_they_leave_room(given, expected):
    assert prepare(ms.load_model("sir"), 100, given).initial.tolist() == expected
