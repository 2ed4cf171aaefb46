"""What is recommended about series, fits and their plots is done here, and works.

The choice of a likelihood is in inference/test_advice.py, and what a reader passes over is in
inference/test_series_notes.py.
"""

from ast import literal_eval

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from following import Call, File, case, follow, hear, model
from pytest import approx
from scipy.io import savemat
from support import sigmas
from textbook import law

READ = Call(ms.read_series)
TABLE = "time,m\n0,0.1\n60,0.2\n120,0.3"
FRAME = pd.DataFrame({"time": [0, 60, 120], "m": [0.1, 0.2, 0.3]})


def is_the_table(found):
    return (found["time"] - found["time"][0]).tolist() == [0, 60, 120] and found["m"].equals(
        FRAME["m"]
    )


def csv(text):
    return {"path": File("a.csv", text)}


def text(pattern, wrong, *mended, **given):
    """Files that are meant to hold the table. A remedy is a text, or other arguments."""
    remedies = [csv(each) if isinstance(each, str) else each for each in mended or [TABLE]]
    return case(pattern, READ.but(**csv(wrong), **given), *remedies, then=is_the_table)


def stored(pattern, wrong, right):
    return case(pattern, READ.but(path=wrong), {"path": right}, then=is_the_table)


def at(*times, header="time"):
    return f"{header},m\n" + "\n".join(f"{t},{m}" for t, m in zip(times, FRAME["m"], strict=True))


MAT = File("a.mat", lambda path: savemat(path, FRAME.to_dict("list")))
NPZ = File("a.npz", lambda path: np.savez(path, **FRAME))
XLSX = File("a.xlsx", lambda path: FRAME.to_excel(path, index=False))
FILES = [
    text("no samples. Put a row for each time", "time,m"),
    text("no column holds recorded values. Put them beside", "time\n0\n60\n120"),
    text("is a summary, and not a sample. Remove it", TABLE + "\nmean,0.2"),
    text("or mean that. Keep one", "time,time,m\n0,0,0.1\n60,60,0.2\n120,120,0.3"),
    text("there is no column.*Did you mean 'm'", TABLE, {"columns": ["m"]}, columns=["mm"]),
    text("Give each name once", TABLE, {"columns": ["m"]}, columns=["m", "m"]),
    text("Leave dt out", TABLE, {"dt": None}, dt=1),
    text("Name one so, or give the time between rows", "m\n0.1\n0.2\n0.3", TABLE, {"dt": 60}),
    text(
        r"no header.*Add one, or name them in order, as in columns=(\[.*?\])",
        "0.1,0\n0.2,60\n0.3,120",
        TABLE,
        lambda found: {"columns": literal_eval(found[1])},
    ),
    text("Name each one", "0.1,0\n0.2,60\n0.3,120", {"columns": ["m", "time"]}, columns=["m"]),
    text("Write every time in the same way", at("10:00:00", "10:01:00", "10h02")),
    text(
        r"Name the column `time \(hh:mm\)` or `time \(mm:ss\)`",
        at("10:00", "10:01", "10:02"),
        at("10:00", "10:01", "10:02", header="time (hh:mm)"),
        at("10:00", "11:00", "12:00", header="time (mm:ss)"),
    ),
    case(
        "the day or the month first. Write dates as 2024-01-31",
        READ.but(**csv(at("01/02/2024", "02/02/2024", "03/02/2024"))),
        csv(at("2024-02-01", "2024-02-02", "2024-02-03")),
        then=lambda found: np.diff(found["time"]).tolist() == [86_400] * 2,
    ),
    case(
        "is not a date. Write it as 2024-01-31",
        READ.but(**csv(at("2024-02-28", "2024-02-29", "2024-02-30"))),
        csv(at("2024-02-28", "2024-02-29", "2024-03-01")),
    ),
    case(
        "Correct it, or leave the cell empty or write NaN",
        READ.but(**csv(TABLE + "\n180,0.4x\n240,0.5")),
        *(csv(f"{TABLE}\n180,{cell}\n240,0.5") for cell in ("0.4", "", "NaN")),
    ),
    case(
        "Write NaN in them if that is right, and remove them if it is not",
        READ.but(**csv("m\n0.1\n\n0.2\n0.3"), dt=60),
        csv("m\n0.1\nNaN\n0.2\n0.3"),
        csv("m\n0.1\n0.2\n0.3"),
    ),
    case(
        "short of values.*Write NaN for each missing value",
        READ.but(**csv("time m x\n0 1 2\n1 1\n2 1 2")),
        csv("time m x\n0 1 2\n1 NaN 1\n2 1 2"),
    ),
    text("has values but no time. Fill it in, or remove the row", TABLE + "\n,0.4"),
    case(
        "add a column named trial; if the rows are out of order, sort them",
        READ.but(**csv(TABLE + "\n30,0.4\n90,0.5")),
        csv("trial,time,m\n1,0,0.1\n1,60,0.2\n1,120,0.3\n2,30,0.4\n2,90,0.5"),
        csv("time,m\n0,0.1\n30,0.4\n60,0.2\n90,0.5\n120,0.3"),
    ),
    text("Restore the true times", at(0, 0, 120)),
    text("no column name.*write decimals with a point", TABLE.replace(".", ",")),
    text(
        "Use one decimal mark", "time;m\n0;0.1\n60;0,2\n120;0,3", "time;m\n0;0,1\n60;0,2\n120;0,3"
    ),
    text(
        "or add a zero to the decimal",
        "time;m\n0;0,1\n60;0,2\n120;0,3".replace("0,1", "1,100")
        .replace("0,2", "2")
        .replace("0,3", "3"),
        "time;m\n0;0,1000\n60;0,2\n120;0,3",
    ),
    stored("Save the table as .xlsx or .csv", File("a.ods", b"PK"), XLSX),
    stored("not a readable workbook.*Save it again", File("a.xlsx", "cut short"), XLSX),
    stored(
        "Check the path, or save it again",
        File("a.parquet", "cut short"),
        File("a.parquet", FRAME.to_parquet),
    ),
    stored("Save it with '-v7'", File("a.mat", b"MATLAB 7.3".ljust(124) + b"\0\2IM"), MAT),
    stored(
        "Save a vector for each quantity",
        File("a.npz", lambda path: np.savez(path, m=np.ones((3, 2, 2)))),
        NPZ,
    ),
    stored(
        r"such as array.astype\(float\)",
        File("a.npz", lambda path: np.savez(path, **FRAME.astype(object))),
        NPZ,
    ),
    stored(
        "passed over.*Save only the series",
        File("a.npz", lambda path: np.savez(path, **FRAME, fps=25)),
        NPZ,
    ),
]


def queue(*more, **parameters):
    reactions = law("0 -> X", "k"), "X -> 0 @ g", *more
    return model("X", *reactions, parameters={"k": 8, "g": 1} | parameters, initial={"X": 8})


def drawn(rows=200, step=0.25, k=8):
    """Of `queue`, by its exact step: each one stays with some chance, and others arrive."""
    rng, counts, stays = np.random.default_rng(1), [k], np.exp(-step)
    for _ in range(rows - 1):
        counts.append(rng.binomial(counts[-1], stays) + rng.poisson(k * (1 - stays)))
    return pd.DataFrame({"time": step * np.arange(rows), "X": np.array(counts, float)})


def with_cell(series, row, value, column="X"):
    return series.assign(**{column: series[column].mask(series.index == row, value)})


def finds(**truth):
    def is_near(found):
        table = found.parameters.loc[list(truth)]
        return (abs(table["estimate"] - list(truth.values())) < sigmas(2) * table["stderr"]).all()

    return is_near


SERIES, LONG = drawn(), drawn(3000, 0.02, 50)
FIT = Call(ms.fit, model=queue(), series=SERIES, free=["k"])
BLURRED = SERIES.assign(X=SERIES["X"] + np.random.default_rng(2).normal(0, 0.5, len(SERIES)))
TWO = model("A, B", "A <-> B @ k, 1", parameters={"k": 1})
COIN = np.random.default_rng(1).binomial(10, 0.5, 60)
COUNTS = pd.DataFrame({"time": 9.0 * np.arange(60), "A": COIN, "B": 10 - COIN})
CLOSED = FIT.but(model=TWO, series=COUNTS, size=10)
DYING = pd.DataFrame({"time": [0, 0.5, 1, 1.5, 2, 2.5], "X": [20.0, 12, 13, 4, 3, 2]})
DECAY = FIT.but(model=model("X", "X -> 0 @ k", parameters={"k": 1}, initial={"X": 20}))
EVENTS = pd.DataFrame(
    {"time": np.random.default_rng(1).exponential(1 / 16, 12).cumsum(), "X": [8, 9, 10, 9] * 3}
)


def fits(pattern, changes, *remedies, **options):
    return case(pattern, FIT.but(**changes), *remedies or [FIT], then=finds(k=8), **options)


FITS = [
    fits("Read a file with read_series", {"series": "a.csv"}),
    fits("needs one column named time.*Add or rename one", {"series": SERIES[["X"]]}),
    fits(
        "Rename one, or define it as an observable",
        {"series": SERIES.rename(columns={"X": "count"})},
        FIT,
        {"model": File("m.yaml", queue().content + "\nobservables: {count: X}")},
    ),
    fits("Rename them, or leave them out", {"series": SERIES.assign(warmth=20.0)}),
    fits("initial has no effect.*Leave it out", {"initial": {"X": 8}}),
    fits(
        "Write NaN for a missing one",
        {"series": with_cell(SERIES, 50, np.inf)},
        {"series": with_cell(SERIES, 50, np.nan)},
    ),
    fits("Remove them, or give each its own trial", {"series": SERIES.iloc[[0, *range(200)]]}),
    fits(
        "Remove any empty rows around them",
        {"series": (GAPPY := with_cell(with_cell(SERIES, 50, np.nan), 52, np.nan))},
        {"series": GAPPY.dropna()},
    ),
    fits("Take it out of `free`", {"model": queue(spare=1), "free": ["k", "spare"]}),
    fits("Swap them", {"bounds": {"k": (20, 1)}}, {"bounds": {"k": (1, 20)}}),
    fits("expected a pair like", {"bounds": {"k": 20}}, {"bounds": {"k": (0, 20)}}),
    fits(
        "cannot tell.*apart.*Fix one of them",
        {"model": queue(c=1).edited('"k"', '"k * c"'), "free": ["k", "c"]},
        {"free": ["k"]},
    ),
    fits(
        r"not a state that.*Use the method 'master' with.*noise=(\{.*?\})",
        {"series": BLURRED},
        lambda found: {"noise": literal_eval(found[1]), "free": ["k", "noise_X"]},
    ),
    case(
        "does not fit these data.*more free parameters",
        FIT.but(model=queue(g=5)),
        {"free": ["k", "g"]},
        then=finds(k=8, g=1),
    ),
    case(
        "does not fit these data.*measurement error with `noise`",
        FIT.but(
            series=drawn(400, 0.05, 20).pipe(
                lambda s: s.assign(X=s["X"] + np.random.default_rng(2).normal(0, 3, 400).round())
            ),
            model=queue(k=20),
        ),
        {"noise": {"X": 3}},
        then=finds(k=20),
    ),
    case(
        "Add the reaction that is missing, allow for measurement error.*or write NaN",
        DECAY.but(series=DYING),
        {"series": with_cell(DYING, 2, np.nan)},
        {"noise": {"X": 1}},
        {"model": DECAY.given["model"].edited("reactions:", "reactions:\n  - X -> 2 X @ 0.3")},
    ),
    case(
        "the column N has 10. Leave the size out",
        CLOSED.but(series=COUNTS.assign(N=10), size=12),
        {"size": None},
        then=finds(k=1),
    ),
    case(
        "Correct the size, give each sample's in a column N, or allow for miscounts",
        CLOSED.but(size=12),
        CLOSED,
        {"series": COUNTS.assign(N=10), "size": None},
    ),
    case(
        "or allow for miscounts with `noise`",
        CLOSED.but(series=with_cell(COUNTS, 5, COIN[5] + 1, "A")),
        {"noise": {"A": 0.3, "B": 0.3}},
        {"noise": {"A": 0.3}},
        then=finds(k=1),
    ),
    case(
        r"noise must name its columns, as in (\{.*\})",
        CLOSED.but(noise=0.05),
        lambda found: {"noise": literal_eval(found[1])},
    ),
    case(
        "lack a value in some column. Fill those in, or leave that column out",
        CLOSED.but(series=with_cell(COUNTS, 5, np.nan, "B")),
        CLOSED,
        {"series": COUNTS[["time", "A"]]},
    ),
    case(
        "no two complete samples.*add them as rows, or give `fit` an `initial`",
        DECAY.but(series=pd.DataFrame({"trial": [1, 2, 3], "time": 1.0, "X": [7, 8, 7]})),
        {"initial": {"X": 20}},
        then=lambda found: found.model.parameters["k"] == approx(np.log(60 / 22), rel=1e-4),
    ),
    case(
        "Add the events or the reaction that is missing. If the rows were taken by the clock",
        FIT.but(series=SERIES.assign(reaction="0 -> X")),
        FIT,
    ),
    case(
        "If it is, say so with a column named reaction",
        FIT.but(series=EVENTS),
        {"series": EVENTS.assign(reaction="any")},
    ),
    case(
        "the interval has an open end.*Fix the value, or record more species or shorter intervals",
        FIT.but(model=queue().edited('"k"', '"k * g"'), series=drawn(60, 20), free=["k", "g"]),
        {"free": ["k"]},
        {"series": SERIES},
        then=finds(k=8),
    ),
    case(
        "too stiff for this method. Start from slower rates, or break the series at long pauses",
        FIT.but(
            model=queue(k=50),
            series=(PAUSED := drawn(k=50).assign(time=lambda s: s["time"] + 1e7 * (s.index > 99))),
            method="linear_noise",
        ),
        {"series": with_cell(PAUSED, 100, np.nan)},
        then=finds(k=50),
    ),
]
DRIFT = Call(ms.drift_diffusion, series=LONG, bins=5)


def fitted(series=SERIES, **given):
    return hear(FIT.but(series=series, **given))[0]


def compared(**other):
    return ms.compare({"one": fitted(), "other": fitted(**other)})


def reopened(save, read):
    from mesoscopic.cli.app import app

    app(["stationary", "pairwise", "-N", "5", "-o", save], standalone_mode=False)
    return ms.plot(read(save))


OTHERS = [
    case(
        "Choose them with `columns`",
        DRIFT.but(series=LONG.assign(Y=LONG["X"].shift(9), Z=LONG["X"].shift(99))),
        {"columns": ["X"]},
    ),
    case(
        "would collide with a column of the result. Rename it",
        DRIFT.but(series=LONG.rename(columns={"X": "count"})),
        DRIFT,
    ),
    case("Use a shorter lag, fewer bins or more samples", DRIFT.but(lag=2998), {"lag": 1}),
    case(
        "Use fewer bins",
        DRIFT.but(series=LONG[:600].assign(X=lambda s: s["X"] + np.sin(s["time"]) / 2), bins=150),
        {"bins": 5},
    ),
    case(
        "Take one N at a time",
        DRIFT.but(series=(POOLED := LONG.assign(N=np.repeat([100, 200], 1500)))),
        {"series": POOLED.query("N == 100")},
    ),
    case(
        "Give a list of lags to see it, and use `fit`",
        DRIFT.but(series=drawn(600, 1.0)),
        FIT.but(series=drawn(600, 1.0)),
        then=finds(k=8),
    ),
    case(
        "Fit both to the same rows and columns",
        Call(compared, series=SERIES[:100]),
        {"series": SERIES},
    ),
    case(
        "Fit both by the same method, and with `noise` on the same columns",
        Call(compared, noise={"X": 0.1}),
        {"noise": None},
    ),
    case(
        "or save it as .parquet and open it with read_table",
        Call(reopened, save="a.csv", read=pd.read_csv),
        {"save": "a.parquet", "read": ms.read_table},
        slow=True,
    ),
]


@pytest.mark.parametrize("row", FILES + FITS + OTHERS)
def test_the_advice_works(row):
    follow(*row)
