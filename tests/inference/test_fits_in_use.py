"""The tutorial, the commands and the `fits:` section, as a user meets them."""

import io
import re

import mesoscopic as ms
import pandas as pd
import pytest
from manual_pages import check_page
from mesoscopic.scans.fits import jobs
from mesoscopic.scans.fits.plans import MODEL_TABLES
from mesoscopic.scans.fits.section import Candidate, DataFile, Fits
from mesoscopic.scans.running.study import Study
from support import ROOT, command


@pytest.mark.slow
def test_the_tutorial_runs_and_new_data_rerun_only_their_own_fit(tmp_path):
    check_page(ROOT / "docs/fitting.md", tmp_path)
    ranks = ms.read_table(tmp_path / "results/fits/school/comparison.parquet")
    assert ranks[["name", "status"]].to_numpy().tolist() == [
        ["ternary", "ok"],
        ["pairwise", "misfit"],
    ]
    assert "ternary ranks first, and passes" in (tmp_path / "results/report.html").read_text()

    def planned_fits():
        plan = command("run", "-n", cwd=tmp_path)
        return set(re.findall(r"wildcards: fit=(\w+), candidate", plan.stdout + plan.stderr))

    (tmp_path / "other.csv").write_text("time,m\n0,0\n1,0.5\n")
    with (tmp_path / "config.yaml").open("a") as config:
        config.write("  other: {data: other.csv, N: 40, models: pairwise}\n")
    (tmp_path / "school.csv").touch()
    assert planned_fits() == {"other"}
    with (tmp_path / "school.csv").open("a") as data:
        data.write("8000;0,5\n")
    assert planned_fits() == {"other", "school"}


def test_files_of_several_sizes_share_one_fit(write, tmp_path):
    for size in (10, 20):
        path = ms.simulate("pairwise", size, range(300), seed=size)
        path[["m"]].to_csv(tmp_path / f"{size}.csv", header=False, index=False)
    config = """
        fits:
          both:
            data: [{file: 10.csv, N: 10}, {file: 20.csv, N: 20}]
            columns: m
            dt: 1
            models: {copying: {model: pairwise, free: c, bounds: {c: [0.1, null]}}}
        """
    plan = Study([write("config.yaml", config)], {}).fit_plan("both")
    outputs = {table: tmp_path / f"{table}.parquet" for table in MODEL_TABLES}
    jobs.gather_series(plan.reading, tmp_path / "series.parquet")
    jobs.fit_candidate(tmp_path / "series.parquet", plan.fitting("copying"), outputs)
    (found,) = (table := ms.read_table(outputs["parameters"])).itertuples()
    assert abs(found.estimate - 1) < 4 * found.stderr < 1
    assert (table.attrs["sizes"], table.attrs["stretches"]) == ([10, 20], 2)
    assert set(ms.read_table(outputs["drift_diffusion"])["N"]) == {10, 20}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{data: none.csv, models: pairwise}", "fits.a.data.*none.csv"),
        ("{data: s.csv, models: {pairwise: {free: [cc]}}}", "Did you mean 'c'"),
        ("{data: s.csv, models: pairwise, method: euler}", "unknown method"),
        ("{data: [s.csv, s.csv], models: pairwise}", "listed twice"),
    ],
)
def test_a_faulty_entry_stops_before_any_job(entry, message, write):
    write("s.csv", "time,m\n0,0\n1,1\n")
    with pytest.raises(ms.InputError, match=message):
        Study([write("config.yaml", f"fits: {{a: {entry}}}")], {}).check()


def test_the_fit_command(tmp_path):
    series = ms.simulate("pairwise", 10, range(300), seed=1)[["time", "m"]]
    series.to_csv(tmp_path / "s.csv", index=False)
    result = command(
        "fit", "pairwise", tmp_path / "s.csv", "-N", 10, "--free", "c", "--bounds", "c=0:"
    )
    table = pd.read_csv(io.StringIO(result.stdout), index_col="name")
    pd.testing.assert_frame_equal(table, ms.fit("pairwise", series, 10, ["c"]).parameters)
    assert "log_likelihood" in result.stderr


def test_a_label_in_csv_is_no_formula(write):
    data = write("labels.csv", "trial,time,m\n=A1,0,0.1\n=A1,1,-0.2\n=A1,2,0.3\n")
    assert command("series", data).stdout.splitlines()[2] == "'=A1,1.0,-0.2"


def test_every_key_of_a_fit_is_documented():
    text = (ROOT / "docs/inference.md").read_text()
    fields = [item for keys in (Fits, Candidate, DataFile) for item in keys.model_fields.items()]
    assert [name for name, field in fields if f"`{field.alias or name}`" not in text] == []
