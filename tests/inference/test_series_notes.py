"""What the reader of series says that it left out or assumed, and its files of arrays."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.scans.fits.jobs import gather_series
from mesoscopic.scans.store import read_metadata
from scipy.io import loadmat, savemat
from support import shared_file

pytestmark = pytest.mark.filterwarnings("error")
TRIALS = {"trial": ["a", "a", "b", "b"], "time": [0, 1, 0, 1], "m": [0.1, 0.2, 0.3, 0.4]}
ONE = {"time": [0, 1, 2, 3], "m": TRIALS["m"]}


def read(*given, **named):
    return ms.read_series(*given, **named).to_dict("list")


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("video,m\na,.1\na,.2\nb,.3\nb,.4", {"dt": 1}),
        ("video,m\na,.1\n,.2\nb,.3\n,.4", {"dt": 1, "columns": ["m"]}),
        ("m,tank\n.1,a\n.2,a\n.3,b\n.4,b", {"dt": 1}),
        ("tank,frame,m\na,0,.1\na,1,.2\nb,0,.3\nb,1,.4", {"dt": 1}),
        ("tank,time,m\na,0,.1\nb,0,.3\na,1,.2\nb,1,.4", {}),
    ],
)
def test_a_column_that_groups_the_rows_is_the_trial(write, text, given):
    with pytest.warns(ms.ResultWarning, match="'(video|tank)' groups the rows"):
        assert read(write("a.csv", text), **given) == TRIALS
    renamed = text.replace("video", "trial").replace("tank", "trial")
    assert read(write("b.csv", renamed), **given) == TRIALS


def test_numbered_videos_are_trials_too(write):
    with pytest.warns(ms.ResultWarning, match="'video' groups the rows"):
        found = read(write("a.csv", "video,m\n1,.1\n1,.2\n2,.3\n2,.4"), dt=1)
    assert found == TRIALS | {"trial": [1, 1, 2, 2]}


@pytest.mark.parametrize(
    "text",
    [
        "time,m,light\n0,.1,on\n1,.2,on\n2,.3,off\n3,.4,off",
        "m,light\n.1,on\n.2,off\n.3,on\n.4,off",
        "m,light\n.1\n.2,flickers\n.3\n.4",
    ],
)
def test_other_text_is_named_unless_the_user_left_it_out(write, text):
    with pytest.warns(ms.ResultWarning, match="a.csv: the column 'light' is passed over"):
        assert read(write("a.csv", text), dt=1) == ONE
    assert read(write("a.csv", text), ["m"], dt=1) == ONE


def test_a_trial_may_be_called_by_a_sign_and_a_number(write):
    text = "trial,time,m\na,0,.1\na,1,.2\n#2,0,.3\n#2,1,.4"
    assert read(write("a.csv", text)) == TRIALS | {"trial": ["a", "a", "#2", "#2"]}
    text = text.replace("a,", "1,")
    with pytest.warns(ms.ResultWarning, match="comments at lines 4, 5 are passed over"):
        assert read(write("a.csv", text))["trial"] == [1, 1]
    assert read(write("a.csv", text.replace("#", "")))["trial"] == [1, 1, 2, 2]


def test_titles_are_named_and_remarks_are_not(write):
    body = "time m\n0 .1\n1 .2\n# lights off\n2 .3\n3 .4"
    with pytest.warns(ms.ResultWarning, match="titles at lines 1, 2 are passed over"):
        assert read(write("a.txt", "School\nseed 5\n" + body)) == ONE
    assert read(write("a.txt", "# School\n# seed 5\n" + body)) == ONE


def test_an_empty_cell_between_spaces(write):
    table = pd.DataFrame({"time": [0.0, 1, 2], "m": [0.1, np.nan, 0.3], "X": [5.0, 6, 7]})
    for text in table.to_csv(sep=" "), table.to_string(index=False):
        path = write("a.txt", "# A school\n" + text)
        pd.testing.assert_frame_equal(ms.read_series(path), table)
    with pytest.warns(ms.ResultWarning, match="row at line 3 is short of values"):
        read(write("a.txt", table.to_string(index=False, na_rep="")))


def test_the_header_that_pandas_makes_up_is_doubted(write):
    text = pd.DataFrame([[0.1, 0.2], [0.3, 0.4]]).to_csv(index=False)
    with pytest.warns(ms.ResultWarning, match="line 1 is taken as a sample"):
        read(write("a.csv", text), "x,y", dt=1)
    assert read(write("a.csv", text.replace("0,1", "x,y")), dt=1)["x"] == [0.1, 0.3]


def test_a_fit_stores_the_notes(write, tmp_path):
    path = write("a.csv", "time,m,note\n0,.1,ok\n1,.2")
    file = {"file": "a.csv", "columns": None, "dt": None, "size": None}
    gather_series({"files": [file], "paths": [path], "fingerprint": ""}, tmp_path / "out.parquet")
    (note,) = read_metadata(tmp_path / "out.parquet")["warnings"]
    assert "'note' is passed over" in note


def test_workbooks(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(ONE).assign(twice="=2*B2").to_excel(book, sheet_name="fish", index=False)
        pd.DataFrame({"Who": ["Ann"]}).to_excel(book, sheet_name="people", index=False)
    with pytest.raises(ms.InputError, match="cell C2 has the formula"):
        read(path)
    with pytest.warns(ms.ResultWarning, match="sheet 'people' is passed over"):
        assert read(path, ["m"]) == ONE


@pytest.mark.parametrize("drop", [True, False])
def test_the_index_of_a_parquet_file(tmp_path, drop):
    pd.DataFrame(TRIALS).set_index(["trial", "time"], drop=drop).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet") == read(tmp_path / "a.parquet", dt=1) == TRIALS


def test_variables_of_other_lengths_are_named(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"t": ONE["time"], "m": ONE["m"], "fps": 25, "spectrum": np.ones(9)})
    with pytest.warns(ms.ResultWarning, match="variables 'fps', 'spectrum' are passed over"):
        assert read(path) == ONE
    assert read(path, ["m"]) == ONE


def test_a_matrix_beside_its_times(tmp_path):
    savemat(tmp_path / "a.mat", {"t": [0, 1, 2], "X": np.array([[5, 4, 3], [0, 1, 2]], np.uint8)})
    series = ms.read_series(tmp_path / "a.mat")
    assert series.to_dict("list") == {"time": [0, 1, 2], "X1": [5, 4, 3], "X2": [0, 1, 2]}
    assert np.diff(series["X1"]).tolist() == [-1, -1]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_arrays_that_are_no_series_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([Trap()]))
    np.savez(tmp_path / "objects.npz", m=np.array([Trap()]))
    np.save(tmp_path / "tracks.npy", np.ones((5, 3, 2)))
    np.save(tmp_path / "bare.npy", np.ones(5))
    (tmp_path / "text.mat").write_text("time,m")
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    for name, message in {
        "objects.npy": "not safe to load",
        "objects.npz": "not safe to load",
        "tracks.npy": "no vector or matrix",
        "bare.npy": "no header",
        "text.mat": "damaged",
        "new.mat": "'-v7'",
        "absent.mat": "Check the path",
    }.items():
        with pytest.raises(ms.InputError, match=f"{name}: .*{message}"):
            read(tmp_path / name, dt=1)


def test_a_published_trial():
    path = shared_file("observed/fish_trials/raw_data15tr1_vel_x_y.mat")
    series = ms.read_series(path, ["mx", "my"], dt=0.12)
    np.testing.assert_array_equal(series["my"], loadmat(path)["vel_y"][:, 0])
