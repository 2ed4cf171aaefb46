"""A study and each command's output, as commit e48bce8 stored them. Never regenerate them."""

import json
import re
import shutil
from pathlib import Path

import mesoscopic as ms
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORED = Path(__file__).resolve().parents[1] / "fixtures/study_e48bce8"
TABLES = sorted(path.relative_to(STORED).as_posix() for path in STORED.rglob("*.parquet"))
RESULTS = [name for name in TABLES if name.startswith("results/")]
COMMANDS = {line.split()[-1]: line for line in (STORED / "commands.txt").read_text().splitlines()}
# Grids, empty tables, mean times and the parts of a fit had no picture.
UNDRAWN = re.compile(
    r"/grid|exact/stays|(contacts|outbreak)/summary|first-passage|commands/fit"
    r"|models/\w+/(parameters|checks|law|autocorrelation)"
)
NAMED_ATTRS = {
    *("format_version", "model", "parameters", "seed", "versions", "scan", "settings", "axes"),
    *("species", "size", "initial", "method", "quasi", "warnings", "edge_mass", "network"),
    *("truncation_error", "extinction_time", "error_bound", "error_estimate", "neither"),
    *("variance", "failed_checks", "unidentified"),
}
SOLVERS = ["master", "fokker_planck", "mean_field", "linear_noise"]


def test_the_study_is_all_there():
    assert len(RESULTS) == 48 and len(COMMANDS) == 20 and {*RESULTS, *COMMANDS} == set(TABLES)


@pytest.mark.parametrize("name", TABLES)
def test_a_stored_table_opens_whole(name):
    table, plain = ms.read_table(STORED / name), pq.read_table(STORED / name)
    pd.testing.assert_frame_equal(table[plain.column_names], plain.to_pandas(), check_exact=True)
    metadata = json.loads(plain.schema.metadata[b"mesoscopic"])
    assert metadata["format_version"] == 1 and metadata["versions"]
    assert metadata.items() <= table.attrs.items()


@pytest.mark.parametrize("name", [name for name in TABLES if not UNDRAWN.search(name)])
def test_a_stored_table_is_drawn(name):
    assert any(panel.has_data() for panel in ms.plot(ms.read_table(STORED / name)).axes)


@pytest.mark.parametrize("quantity", ["mean_abs_m", "residence_time", "probability_won"])
def test_a_quantity_of_a_stored_summary_is_drawn(quantity):
    summary = ms.read_table(STORED / "results/scans/exact/summary.parquet")
    assert any(panel.has_data() for panel in ms.plot(summary, quantity).axes)


def exact_part(name, table):
    """The rows and columns that depend on no random numbers and on no choice of steps."""
    if name.endswith("grid.parquet"):
        return table.loc[:, :"point"].drop(columns="point")
    if "weight" in table or "estimate" in table or name.endswith("series.parquet"):
        return table.drop(columns="note", errors="ignore")
    if "drift" in table:
        return table.filter(regex="(?<!_lower)(?<!_upper)$")
    if "/fits/" in name:
        return table.filter(["name", "variable", "lag"])
    if "kind" in table:
        table = table[~table["kind"].isin(["branch", "mode", "flow"])]
    if "power" in table:  # at h = 4s the linear noise has infinite power, but for rounding
        table = table[table["power"] < 1e15]
    if "quantity" in table:  # a bound on the error may tighten, and a flag only qualifies a number
        table = table[table["value"].notna() & (table["quantity"] != "transient_error_bound")]
    methods = table.get("method", pd.Series(table.attrs.get("method"), table.index))
    return table[methods.isin(SOLVERS)].drop(columns=["note", "status"], errors="ignore")


def check_repeats(name, path):
    """The new table has the stored one's columns, attrs and exact rows, and perhaps more."""
    stored, fresh = ms.read_table(STORED / name), ms.read_table(path)
    assert {column for column in stored if not column.startswith("batch:")} <= set(fresh), name
    assert NAMED_ATTRS & set(stored.attrs) <= set(fresh.attrs), name
    assert b"mesoscopic" in pq.read_schema(path).metadata, name
    assert stored.empty or not fresh.empty, name
    for column in {"method", "observable"} & set(stored):
        assert set(stored[column]) <= set(fresh[column]), name
    if "quantity" in stored:
        assert set(stored.dropna(subset="value")["quantity"]) <= set(fresh["quantity"]), name
    is_searched = "weight" in stored or "estimate" in stored
    tolerance = {"rtol": 1e-2, "atol": 1e-3} if is_searched else {"rtol": 1e-5, "atol": 1e-8}
    if "velocity" in stored:  # h = 4s is a triple root, which each processor rounds in its own way
        tolerance["atol"] = 1e-6
    for row in exact_part(name, stored).to_dict("records"):
        matches = np.ones(len(fresh), bool)
        for column, value in row.items():
            if pd.isna(value):
                continue
            if isinstance(value, str):
                matches &= (fresh[column] == value).to_numpy(bool, na_value=False)
            else:
                matches &= np.isclose(fresh[column].astype(float), value, **tolerance)
        assert matches.any(), (name, row)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_repeats_its_stored_output(name, run, study):
    (study / "commands").mkdir()
    run(COMMANDS[name])
    check_repeats(name, study / name)


def test_the_stored_configuration_is_accepted(study, launch):
    planned = set(re.findall(r"[\w./]+", launch("mesoscopic run --cores 1 -n")))
    assert {*RESULTS, "results/report.html"} <= planned
    kinds = ["steady_state", "residence", "other"]
    rules = [f"{kind}_{way}" for kind in kinds for way in ("simulated", "solved")]
    assert {"simulate", "vicsek", *rules} <= planned  # which --set-resources takes by name


@pytest.mark.slow
@pytest.mark.parametrize("is_kept", [False, True], ids=["from nothing", "over the old tables"])
def test_the_study_runs_again(is_kept, study, launch):
    if is_kept:
        shutil.copytree(STORED / "results", study / "results")
    launch("mesoscopic run --cores 2")
    for name in RESULTS:
        check_repeats(name, study / name)
    files = ["derivation.md", "derivation.tex", "plots/mean_abs_m.png", "plots/residence_time.png"]
    files = ["report.html", *(f"scans/exact/{name}" for name in files)]
    folders = ["fits/school/plots", "benchmarks"]
    if not is_kept:
        files.append("logs/exact/summary.log")
        folders.append("scans/exact/batches")
    assert [name for name in files if not (study / "results" / name).is_file()] == []
    assert all(any((study / "results" / name).iterdir()) for name in folders)
