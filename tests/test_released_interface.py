"""All that docs/interface.md and docs/configuration.md named at commit b9d5db6.

Programs were written against these names, so this file only ever grows.
"""

import io
import json
import shutil
import sys

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from support import command

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RUNS = {"replicates": 8, "seed": 1, "threads": 1, "dt": 0.05, "max_count": 1e6}
RUN_FLAGS = ["--replicates", 8, "--seed", 1, "--threads", 1, "--dt", 0.05, "--max-count", "1e6"]
SYSTEM_FLAGS = ["ternary", "-N", 20, "--set", "h=0.3", "--initial", "X1=15"]
METHODS = ["master", "fokker_planck", "ssa", "sde"]


def test_models(tmp_path):
    model = ms.load_model(source="ternary").with_parameters({"h": 0.3})
    assert isinstance(model, ms.Model)
    assert (list(model.species), model.parameters["h"]) == (["X1", "X2"], 0.3)
    for name in ("model.yaml", "model.xml"):
        ms.save_model(model=model, path=tmp_path / name, size=20)
        assert list(ms.load_model(tmp_path / name).species) == ["X1", "X2"]
    assert issubclass(ms.InputError, ValueError) and issubclass(ms.ResultWarning, Warning)
    assert ms.workflow_file().is_file()
    with pytest.raises(ms.InputError):
        ms.load_model("ternery")


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_simulate(method):
    more = {"initial": {"X1": 15}, "boundary": "reflecting", "progress": True, **RUNS}
    paths = ms.simulate(model="ternary", size=20, times=[0, 1, 2.5], method=method, **more)
    assert list(paths) == ["replicate", "time", "X1", "X2", "m"]
    assert (len(paths), paths["X1"][0], paths.attrs["seed"]) == (24, 15, 1)
    assert paths.equals(ms.simulate("ternary", 20, [0, 1, 2.5], method, **more))


@pytest.mark.parametrize("method", METHODS)
def test_stationary(method):
    more = {"initial": {"X1": 15}, "boundary": "free", "progress": True, **RUNS}
    law = ms.stationary(
        model="ternary", size=20, method=method, quasi=False, duration=3000, burn_in=300, **more
    )
    assert list(law) == ["X1", "X2", "m", "probability", "stderr"]
    assert law["probability"].sum() == pytest.approx(1) and law.attrs["method"] == method
    assert ms.stationary("sis", 20, "master", quasi=True).attrs["extinction_time"] > 0


@pytest.mark.parametrize("method", METHODS)
def test_first_passage(method):
    more = {"initial": {"X1": 15}, "boundary": "free", "progress": True, **RUNS}
    stay = ms.first_passage(
        model="ternary", size=20, until="X1 <= 5", method=method, max_time=1e5, **more
    )
    is_simulated = method in ("ssa", "sde")
    assert stay.mean > 0 and (stay.stderr > 0) == is_simulated and stay.censored == 0
    assert (stay.seed, len(stay.times)) == ((1, 8) if is_simulated else (None, 0))


def test_vicsek():
    flock = ms.vicsek(size=30, box=4, noise=1, speed=0.1, radius=1, steps=5, seed=1, progress=True)
    assert (flock.order.shape, flock.positions.shape, flock.headings.shape) == (
        (5,),
        (30, 2),
        (30,),
    )
    assert flock.seed == 1 and len(ms.vicsek(30, 4, 1).order) == 1000


def test_seeds_give_the_same_ssa_path():
    path = ms.simulate("ternary", 50, [10, 20, 30, 40], seed=1)
    assert path["X1"].tolist() == [35, 28, 28, 18]


def test_derivations():
    one = ms.derive(model="ternary", method="system_size", size=400)
    other = ms.derive("ternary", "chemical_langevin")
    assert one.agrees_with(other) and one.variables == list(sp.symbols("x1 x2"))
    assert (one.drift.shape, one.diffusion.shape, other.noise.shape) == ((2, 1), (2, 2), (2, 6))
    assert len(one.reduced) == 2 and len(one.free_variables) == len(one.conservation) == 1
    equation = one.equation("m")
    for name in ("drift", "noise", "diffusion", "density", "fixed_points", "extrema"):
        assert getattr(equation, name) is not None
    point = one.fixed_points[0]
    assert (list(point.proportions), list(point.observables)) == (["X1", "X2"], ["m"])
    assert point.stability == "stable" and point.eigenvalues[0] < 0 < point.covariance[0, 0]
    assert len(one.modes("m")) == 2
    assert "$" in one.to_markdown() and r"\begin{document}" in one.to_latex()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A command in this process, which spares each its start-up."""
    from importlib.metadata import entry_points

    (script,) = entry_points(group="console_scripts", name="mesoscopic")
    monkeypatch.chdir(tmp_path)

    def run_command(*arguments):
        monkeypatch.setattr(sys, "argv", ["mesoscopic", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            script.load()()
        assert not stop.value.code
        return capsys.readouterr().out

    return run_command


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (["simulate", "--times", "0:2:3"], ["replicate", "time", "X1", "X2", "m"]),
        (
            ["stationary", "--duration", 500, "--burn-in", 50],
            ["X1", "X2", "m", "probability", "stderr"],
        ),
        (["first-passage", "--until", "m <= 0", "--max-time", 1e5], ["mean", "stderr", "censored"]),
    ],
)
def test_commands_that_ask_a_question(arguments, columns, run, tmp_path):
    call = [*arguments, *SYSTEM_FLAGS, *RUN_FLAGS, "--method", "sde", "--boundary", "free"]
    assert list(pd.read_csv(io.StringIO(run(*call))))[: len(columns)] == columns
    run(*call, "--output", "out.parquet", "--plot", "out.png")
    table = ms.read_table(path="out.parquet")
    assert list(table)[: len(columns)] == columns and table.attrs["seed"] == 1
    assert (tmp_path / "out.png").stat().st_size


def test_other_commands(run, tmp_path):
    run("stationary", "sis", "--size", 9, "-p", "beta=2", "--quasi", "-o", "law.csv")
    flock = ["-N", 9, "--box", 3, "--noise", 1, "--speed", 0.1, "--radius", 1, "--steps", 4]
    run("vicsek", *flock, "--seed", 1, "-o", "flock.csv", "--plot", "flock.svg")
    run("derive", "pairwise", "--method", "both", "-N", 50, "--set", "c=2", "-o", "steps.tex")
    run("export", "ternary", "-N", 20, "--set", "h=0.3", "-o", "model.xml")
    run("init", "study")
    made = ["law.csv", "flock.csv", "flock.svg", "steps.tex", "model.xml", "study/config.yaml"]
    assert all((tmp_path / name).stat().st_size for name in made)
    assert "species" in json.loads(run("schema", "model"))["properties"]
    assert "scans" in json.loads(run("schema", "config"))["properties"]
    assert run("--version").startswith("mesoscopic ")
    assert "--replicates" in run("simulate", "--help")


STUDY = """
format: 1
seed: 3
chapter: false
illustrate: [exact]
figures:
  dpi: 40
  colours:
    {sde: "#000001", ssa: "#000002", fokker_planck: "#000003", master: "#000004", vicsek: "#000005"}
scans:
  exact:
    model: ternary
    methods: [master]
    points: points.csv
    grid: {h: {from: 0.2, to: 0.4, count: 2, spacing: log}}
    parameters: {c: 0.01}
    initial: {X1: N}
    joint: [X1, m]
    residence: {threshold: 0.5, observable: m}
  sampled:
    model: ternary
    methods: [sde]
    points: [{N: 40, s: 0.1}]
    steady_state: true
    residence: {until: m <= -0.2, replicates: 16, max_time: 1e5}
    trajectories: {duration: 10, samples: 3, replicates: 2}
    replicates: 16
    burn_in: 100
    duration: 2000
    dt: 0.05
    boundary: reflecting
    max_count: 1e6
    batch_size: 5
    threads: 1
  flock:
    model: vicsek
    parameters: {N: 20, noise: 1, density: 2, speed: 0.1, radius: 1, aligned: 1}
    steady_state: false
    snapshots: {at: [3], tail: 2}
  planned:
    model: ternary
    methods: [master, fokker_planck, ssa, sde]
    grid: {N: [10], s: {from: 0.1, to: 0.2, count: 2, spacing: linear}}
    trajectories: true
"""


def test_configuration_keys_and_targets(write, tmp_path):
    write("study.yaml", STUDY)
    write("points.csv", "N\n10\n")
    wanted = {
        "exact": ["summary", "distributions", "joint", "grid"],
        "sampled": ["summary", "stays", "trajectories"],
        "flock": ["snapshots"],
    }
    files = [f"results/scans/{s}/{table}.parquet" for s in wanted for table in wanted[s]]
    given = ["--configfile", "study.yaml", "--config", "seed=4", "--cores", 2]
    planned = command("run", *given, "-n", "all", "scans", cwd=tmp_path)
    for name in ("exact/plots", "exact/derivation.md", "planned/summary.parquet"):
        assert f"results/scans/{name}" in planned.stdout + planned.stderr
    command("run", *given, *files, cwd=tmp_path)
    assert all(ms.read_table(tmp_path / name).attrs["seed"] == 4 for name in files)
    for scan in ("exact", "sampled"):
        summary = ms.read_table(tmp_path / f"results/scans/{scan}/summary.parquet")
        assert {"N", "h", "method", "quantity", "value", "stderr", "status", "note"} <= set(summary)
        assert {"mean_m", "mean_abs_m", "var_m", "residence_time"} <= set(summary["quantity"])
        assert np.isfinite(summary["value"]).all()
    command("repair", cwd=tmp_path)

    shutil.rmtree(tmp_path / "results")
    planned = command(
        "run", "--quick", "--cores", 1, "-n", "chapter", "docs_pictures", cwd=tmp_path
    )
    for name in ("results/figures/figure3.pdf", "results/report.html", "docs/images/figure3.png"):
        assert name in planned.stdout + planned.stderr
