import datetime

import mesoscopic as ms
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import shared_file

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* (title|column|sheet).* passed over")

EXPECTED = pd.DataFrame({"time": [0, 0.5, 1, 1.5], "m": [0.2, -0.44, np.nan, 1]})
FORMS = {
    "plain": b"time,m\n0,0.2\n0.5,-0.44\n1,\n1.5,1\n",
    "UTF-16 with tabs": "t\tm\r\n0\t0.2\r\n0.5\t−0.44\r\n1\tNaN\r\n1.5\t1".encode("utf-16"),
    "decimal commas": b"Time;m\n0;0,2\n0,5;-0,44\n1;#N/A\n1,5;1\n",
    "titles": "Café, 2nd try\nfps,2\n\ntime,m\n0,.2\n.5,-.44\n1,NA\n1.5,1\n".encode("cp1252"),
    "units": b"time,m\ns,-\n0,0.2\n0.5,-0.44\n1,-\n1.5,1\n",
    "dashes for units": b"time,m\n-,-\n0,0.2\n0.5,-0.44\n1,-\n1.5,1\n",
    "units in the header": b"m [-],time (s)\n0.2,0\n-0.44,0.5\n,1\n1,1.5\n",
    "numpy": b"# time m\n0.0e+00 2.0e-01\n5.0e-01 -4.4e-01\n1.0e+00 nan\n1.5e+00 1.0e+00\n",
    "row numbers and remarks": b",time,m,note\n0,0,0.2,ok\n1,0.5,-0.44\n2,1,,lost\n3,1.5,1,\n",
    "newest first": b"time,m\n1.5,1\n1,\n0.5,-0.44\n0,0.2\n",
    "past midnight": b"time,m\n23:59:59.5,0.2\n0:00:00,-0.44\n0:00:00.5,\n12:00:01 AM,1\n",
    "minutes": b"time,m\n00:59.0,0.2\n00:59.5,-0.44\n01:00.0,\n01:00.5,1\n",
    "date and time": b"Date;Time;m\n31.01.2024;23:59:59,5;0,2\n01.02.2024;00:00:00;-0,44\n"
    b"01.02.2024;00:00:00,5;\n01.02.2024;00:00:01;1\n",
    "time zones": b"timestamp,m\n2024-03-31T01:59:59.5+01:00,0.2\n2024-03-31T03:00:00+02:00,-0.44\n"
    b"2024-03-31T01:00:00.5Z,\n2024-03-31T01:00:01Z,1\n",
}


def assert_expected(series):
    pd.testing.assert_frame_equal(series, EXPECTED)


@pytest.mark.parametrize("form", FORMS)
def test_a_series_reads_the_same_however_it_was_saved(form, tmp_path):
    (tmp_path / "series.csv").write_bytes(FORMS[form])
    assert_expected(ms.read_series(tmp_path / "series.csv"))


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("0.2,0\n-0.44,0.5\nNaN,1\n1,1.5", {"columns": ["m", "time"]}),
        ("My school\n0,2;0\n-0,44;0,5\n;1\n1;1,5", {"columns": "m,time"}),
        ("0.2\n-0.44\nnan\n1", {"columns": ["m"], "dt": 0.5}),
        ("0,2\n-0,44\nnan\n1", {"columns": ["m"], "dt": "1/2"}),
        ("m\n0,2\n\n-0,44\n\nnan\n\n1", {"dt": 0.5}),
        ("frame,m,speed\n0,0.2,1\n2,-0.44,1\n4,,1\n6,1,1", {"columns": ["m"], "dt": 0.25}),
        ("time,order\n0,0.2\n0.5,-0.44\n1,\n1.5,1", {"columns": ["time", "m"]}),
    ],
)
def test_what_a_file_lacks_can_be_given(text, given, write):
    assert_expected(ms.read_series(write("series.csv", text), **given))


def test_an_empty_row_is_a_gap_where_rows_stand_for_times(write):
    with pytest.warns(ms.ResultWarning, match="1 empty row.*line 4"):
        assert_expected(ms.read_series(write("series.csv", "m\n0.2\n-0.44\n\n1\n\n"), dt=0.5))


def test_workbooks_and_parquet(tmp_path):
    moments = [
        datetime.datetime(2024, 1, 31) + datetime.timedelta(seconds=t) for t in EXPECTED.time
    ]
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("school")
    for row in (["My school"], [], [None, "time", "m"]):
        sheet.append(row)
    for moment, value in zip(moments, [0.2, "-0,44", None, 1], strict=True):
        sheet.append([None, moment, value])
    book.save(tmp_path / "series.xlsx")
    assert_expected(ms.read_series(tmp_path / "series.xlsx"))
    for frame in (EXPECTED, EXPECTED[["m"]].set_axis(pd.DatetimeIndex(moments))):
        frame.to_parquet(tmp_path / "series.parquet")
        assert_expected(ms.read_series(tmp_path / "series.parquet"))


def test_trials_have_their_own_clocks_and_sizes(write):
    series = ms.read_series(write("s.csv", "Trial,N,m\na,10,0.2\n,,0.4\nb,20,0.1\n,,0.3\n"), dt=2)
    assert series.to_dict("list") == {
        "trial": ["a", "a", "b", "b"],
        "N": [10, 10, 20, 20],
        "time": [0, 2, 0, 2],
        "m": [0.2, 0.4, 0.1, 0.3],
    }


@pytest.mark.parametrize("header", ["time,X\n", ""])
def test_two_whole_numbers_are_not_one_decimal(header, write):
    series = ms.read_series(
        write("s.csv", f"{header}0,5\n1,7\n"), None if header else ["time", "X"]
    )
    assert series.to_dict("list") == {"time": [0, 1], "X": [5, 7]}


def test_a_later_date_settles_the_order_of_day_and_month(write):
    series = ms.read_series(write("s.csv", "date,I\n11/02/2024,3\n12/02/2024,5\n13/02/2024,9\n"))
    assert series["time"].tolist() == [0, 86_400, 172_800]


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        ("0.2,0\n0.4,1", {}, "no header"),
        ("0.2,0\n0.4,1", {"columns": ["m", "x", "time"]}, "2 columns, but 3 names"),
        ("m\n0.2\n0.4", {}, "no column named time"),
        ("time,m\n0,0.2\n1,0.4", {"dt": 2}, "Leave dt out"),
        ("time,m\n0,0.2\n1,0.4", {"columns": ["mm"]}, "Did you mean 'm'"),
        ("time,m\n0,0.2\n1,0.4\n0,0.1\n1,0.2", {}, "goes back from 1 to 0 at line 4.*trial"),
        ("time,m\n0,0.2\n,0.4\n2,0", {}, "line 3 has values but no time"),
        ("time,m\n0,0.2\n1,lost\n2,0", {}, "line 3, column m.*'lost'"),
        ("m\n0.2\nlost\n0.4\n0.6", {"dt": 1}, "line 3, column m.*'lost'"),
        ("time,m\n0,0,2\n1,0,4", {}, "no column name"),
        ("time;X\n0;1.200\n1;1.300", {}, "line 2, column X.*thousands"),
        ("time,m\n10:30,0.2\n10:31,0.4", {}, "hours and minutes, or minutes and seconds"),
        ("date,m\n01/02/2024,0.2\n02/02/2024,0.4", {}, "day or the month first"),
        ("time,m,m\n0,1,2\n1,1,2", {}, "two columns"),
        ("trial,time,m\na,0,1\na,1,1\nTotal,1,2", {}, "line 4 is a summary"),
        ("time,m\n", {}, "no samples"),
    ],
)
def test_what_is_ambiguous_is_said(text, given, message, write):
    with pytest.raises(ms.InputError, match=f"series.csv.*{message}"):
        ms.read_series(write("series.csv", text), **given)


def test_repeated_times_are_named_and_never_fitted():
    path = shared_file("observed/pairwise_as_published.csv")
    with pytest.warns(ms.ResultWarning, match="repeat a time with different values.*line 720"):
        series = ms.read_series(path, columns=["m", "time"])
    assert len(series) == 100_001
    with pytest.raises(ms.InputError, match="repeat a time"):
        ms.fit("ternary", series, 50)
