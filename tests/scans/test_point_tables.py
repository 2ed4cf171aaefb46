import mesoscopic as ms
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from mesoscopic.scans.points import read_points

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* (title|column|sheet).* passed over")

KNOWN = ["N", "s", "c"]
EXPECTED = {"N": [50, 1000], "s": [0.004, 1.5]}
FORMS = {
    "plain": b"N,s\n50,0.004\n1000,1.5\n",
    "marked, CRLF": b"\xef\xbb\xbfN,s\r\n50,0.004\r\n1000,1.5",
    "UTF-16 with tabs": "N\ts\n50\t0.004\n1000\t1.5\n".encode("utf-16"),
    "semicolons and decimal commas": b"N;s\n50;0,004\n1000;1,5\n",
    "quoted decimal commas": b'"N","s"\n50,"4,0E-03"\n1e3,"1,5"\n',
    "title in Windows-1252": "Café, 2nd try\n\nsep=;\nN;s;\n50;1/250;\n;;\n1000.0;1.5;\n".encode(
        "cp1252"
    ),
    "stray space": b" N , s \n\n 50 , 0.004 \n# a remark\n1000,1.5\n,\n",
    "other case, and remarks": b"n,S,Remarks\n50,0.004,2nd try\n1000,1.5\n",
    "thousands with a space": "N;s\n50;0,004\n1\u202f000;1,5\n".encode(),
    "thousands with an apostrophe": "N,s\n50,0.004\n1’000,1.5\n".encode(),
    "thousands and decimals": b"N;s\n50;0,004\n1.000,0;1,5\n",
    "a row of units": b"N,s\nindividuals,1/s\n50,0.004\n1000,1.5\n",
    "a row of units in brackets": b"N,s\n,[per hour]\n50,0.004\n1000,1.5\n",
    "units in the header": b"N [-],s (1/s)\n50,0.004\n1000,1.5\n",
    "aligned columns": b"N     s\n50    0.004\n1000  1.5\n",
}


def read(path):
    return {name: values.tolist() for name, values in read_points(path, KNOWN).items()}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(form, tmp_path):
    (tmp_path / "points.csv").write_bytes(FORMS[form])
    assert read(tmp_path / "points.csv") == EXPECTED


def test_one_column_with_decimal_commas(write):
    assert read(write("points.csv", "s\n0,5\n1,25\n")) == {"s": [0.5, 1.25]}


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("points")
    for row in (["My scan"], [], [None, "N", "s"], [None, 50, 0.004], [None, "1000", "1,5"]):
        sheet.append(row)
    book.save(tmp_path / "points.xlsx")
    assert read(tmp_path / "points.xlsx") == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "points.xlsx")
    with pytest.raises(ms.InputError, match="all hold points"):
        read(tmp_path / "points.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('N,s\n"1,000",0.5', "line 2, column N.*thousands"),
        ("N;s\n1.000;0,5", "line 2, column N.*thousands"),
        ("N;s\n1.000;2", "line 2, column N.*thousands"),
        ("N;s\n5;0,5\n6;0.5", "one decimal mark"),
        ("N,s\n50,0,5", "line 2.*no column name"),
        ("N,s\n50,", "line 2, column s.*empty"),
        ("N,s\n50,low", "line 2, column s.*expected a number"),
        ("N,s\n#DIV/0!,1", "line 2, column N.*expected a number"),
        ("N,s\nfew,low\n50,1", "line 2, column N.*expected a number"),
        ("N,s\n1/2,1/250\n12 00,1", "line 3, column N.*expected a number"),
        ("N,s\n50,nan", "line 2, column s"),
        ("N,ss\n50,1", "line 1.*Did you mean 's'"),
        ("N,s,s\n50,1,2", "twice"),
        ("N,s\n", "no points"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_said(text, message, write):
    with pytest.raises(ms.InputError, match=f"points.csv.*{message}"):
        read(write("points.csv", text))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    st.sampled_from([",.", "\t.", "\t,", ";,", ";."]),
)
def test_write_then_read(write, values, dialect):
    rows = [f"1{dialect[0]}{repr(value).replace('.', dialect[1])}" for value in [0.5, *values]]
    assert read(write("points.csv", "\n".join([f"N{dialect[0]}s", *rows])))["s"] == [0.5, *values]
