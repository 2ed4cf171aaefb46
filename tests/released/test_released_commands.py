"""Every command and flag. The stored study has what each command writes."""

import io
import re
import shlex
from pathlib import Path

import mesoscopic as ms
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SIZE, SET, OUTPUT = "-N --size", "-p --set", "-o --output"
ASKED = f"{SIZE} {SET} {OUTPUT} --initial --plot"
RUNS = f"{ASKED} --method --replicates --seed --threads --dt --boundary --max-count"
STEADY = f"{RUNS} --duration --burn-in"
READ = f"{OUTPUT} --columns --dt"
FITTED = f"{READ} {SIZE} --free --method --noise --initial --seed --plot"
FLAGS = {
    "": "--version",
    "derive": f"{SIZE} {SET} {OUTPUT} --method",
    "simulate": f"{RUNS} --times --every-event --network --record",
    "stationary": f"{STEADY} --quasi --network --record",
    "transient": f"{RUNS} --times",
    "first-passage": f"{RUNS} --until --times --network --max-time",
    "outcomes": f"{RUNS} --end --network --max-time",
    "autocorrelation": f"{STEADY} --lags --observable --network",
    "spectrum": f"{STEADY} --frequencies --observable",
    "bifurcation": f"{ASKED} --parameter --between",
    "phase-portrait": f"{ASKED} --axes",
    "series": READ,
    "drift-diffusion": f"{READ} {SIZE} {SET} --lag --bins --model --seed --plot",
    "fit": f"{FITTED} {SET} --bounds",
    "compare": FITTED,
    "vicsek": f"{SIZE} {OUTPUT} --box --noise --speed --radius --steps --seed --plot",
    "export": f"{SIZE} {SET} {OUTPUT}",
    "init": "",
    "repair": "",
    "schema": "",
    "run": "--quick",
}


@pytest.mark.parametrize("name", FLAGS)
def test_help_lists_every_flag(name, run):
    listed = re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", run(f"{name} --help"))
    assert {"-h", "--help", *FLAGS[name].split()} <= set(listed)
    assert name in run("-h")


SYSTEM = "model.yaml -N 20 --set h=0.2 -p s=1/4 --initial A=15"
SDE = "--method sde --replicates 16 --seed 3 --threads 1 --dt 0.02 --boundary free --max-count 1e6"
LENGTHS = "--duration 100 --burn-in 10"


@pytest.mark.parametrize(
    ("question", "columns"),
    [
        ("simulate --times 0,1,2.5", "replicate time A B m"),
        (f"stationary {LENGTHS}", "A B m probability stderr"),
        ("transient --times 1:2:2", "time A B m probability stderr"),
        ("first-passage --until 'm <= 0' --max-time 1e4", "mean stderr censored"),
        ("first-passage --until 'm <= 0' --times 1,2", "time probability stderr"),
        (
            "outcomes --end 'up=m >= 0.8' --end 'down=m <= 0' --max-time 1e4",
            "outcome probability stderr mean_time mean_time_stderr",
        ),
        (f"autocorrelation --observable A --lags 0:2:3 {LENGTHS}", "lag value stderr"),
        (f"spectrum --observable A --frequencies 0,1 {LENGTHS}", "frequency power stderr"),
    ],
)
def test_a_question_takes_every_flag(question, columns, run):
    name, *own = shlex.split(question)
    line = f"{name} {SYSTEM} {shlex.join(own)} {SDE}"
    printed = pd.read_csv(io.StringIO(run(line)))
    run(f"{line} -o out.parquet --plot out.svg")
    table = ms.read_table("out.parquet")
    assert set(columns.split()) <= set(printed) & set(table) and len(printed) == len(table)
    assert {"method": "sde", "seed": 3, "size": 20, "dt": 0.02}.items() <= table.attrs.items()
    assert {"h": 0.2, "s": 0.25}.items() <= table.attrs["parameters"].items()
    assert table.attrs["initial"]["A"] == 15 and "<svg" in Path("out.svg").read_text()


DATA = "school.csv --columns m --dt 0.5 -N 10 --seed 1"


@pytest.mark.parametrize(
    ("line", "columns"),
    [
        (f"bifurcation {SYSTEM} --parameter c --between 0.5,1", "kind value stability"),
        ("phase-portrait honeybee -N 5 --axes A,U --initial U=5", "kind stability path time"),
        ("vicsek -N 9 --box 3 --noise 1 --speed 0.1 --radius 1 --steps 4 --seed 1", "step order"),
        (f"drift-diffusion {DATA} --lag 1,2 --bins 3 --model pairwise -p c=2", "lag model_drift"),
        (
            f"fit model.yaml {DATA} --free c --method master --set h=0.2 --bounds c=0: "
            "--noise m=0.05 --initial A=5",
            "name estimate stderr lower upper",
        ),
        (
            f"compare pairwise model.yaml {DATA} --free c --method master",
            "name log_likelihood aic weight",
        ),
        ("simulate pairwise -N 9 --network lattice --record nodes --times 0:3:4", "node state"),
        ("stationary pairwise -N 5 --network ring:degree=4 --record disagreement", "disagreement"),
        ("first-passage pairwise -N 5 --network ring --until 'X1 <= 0'", "mean"),
        ("autocorrelation pairwise -N 5 --network ring --lags 0,1", "lag value"),
        ("outcomes sir --network contacts.csv --initial 'I=[Ann,Bob]'", "R probability"),
    ],
)
def test_a_command_writes_csv_and_draws(line, columns, run):
    run(f"{line} --output out.csv --plot out.svg")
    assert set(columns.split()) <= set(pd.read_csv("out.csv"))
    assert "<svg" in Path("out.svg").read_text()


@pytest.mark.parametrize(("name", "start"), [("law.png", b"\x89PNG"), ("law.pdf", b"%PDF")])
def test_formats_of_pictures(name, start, run):
    run(f"stationary pairwise -N 5 --plot {name}")
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize("method", ["system_size", "chemical_langevin"])
def test_derive(method, run):
    run(f"derive pairwise --method {method} --output steps.md")
    assert "$" in Path("steps.md").read_text()


def test_export_as_yaml(run):
    run("export ternary --set h=0.7 --output saved.yaml")
    assert ms.load_model("saved.yaml").parameters["h"] == 0.7


def test_init(run):
    run("init new")
    assert ms.load_model("new/model.yaml").species and Path("new/config.yaml").is_file()
    assert len([*Path("new").rglob("*.json")]) >= 2


def test_repair_takes_a_folder(run, study):
    folder = study / "one/results/scans/a"
    folder.mkdir(parents=True)
    run("stationary pairwise -N 5 -o one/results/scans/a/distributions.parquet")
    (folder / "summary.parquet").write_bytes(b"PAR1 cut short")
    run("repair one/results")
    assert [file.name for file in folder.glob("*.parquet")] == ["distributions.parquet"]


def test_bad_input_fails(run):
    run("stationary no_such_model -N 5 -o law.csv", fails=True)
    assert not Path("law.csv").exists()


@pytest.mark.slow
def test_the_folder_for_kernels(launch, tmp_path):
    launch("mesoscopic simulate pairwise -N 5 --times 1", MESOSCOPIC_CACHE=str(tmp_path / "kept"))
    assert any(file.is_file() for file in (tmp_path / "kept").rglob("*"))
