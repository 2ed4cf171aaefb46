"""What the reader of points says that it left out."""

import mesoscopic as ms
import pandas as pd
import pytest
from mesoscopic.scans.points import read_points

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("text", "message", "mended"),
    [
        ("My scan\nN,s\n50,1", "title at line 1", "# My scan\nN,s\n50,1"),
        ("N,s\n50,1\n#60,2", "comment at line 3", "N,s\n50,1\n# too slow above this"),
        ("N,s,why\n50,1,a first try", "column 'why'", "N,s\n50,1"),
        ("case,N,s\n#1,50,1", "column 'case'", "N,s\n50,1"),
    ],
)
def test_nothing_is_left_out_in_silence(write, text, message, mended):
    with pytest.warns(ms.ResultWarning, match=message):
        assert read_points(write("a.csv", text), ["N", "s", "c"])["N"].tolist() == [50]
    assert read_points(write("a.csv", mended), ["N", "s", "c"])["N"].tolist() == [50]


def test_a_formula_needs_its_value(tmp_path):
    pd.DataFrame({"N": [50], "s": ["=1/A2"]}).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(ms.InputError, match="cell B2 has the formula '=1/A2'"):
        read_points(tmp_path / "a.xlsx", ["N", "s"])
