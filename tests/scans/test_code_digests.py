"""A result is filed under a hash of its code, which must change exactly when that code may have."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from mesoscopic.methods.table import METHODS
from mesoscopic.scans.batches import run_batch
from mesoscopic.scans.digests import imported_by
from mesoscopic.scans.plan import batch_path, unused_modules
from mesoscopic.scans.running.study import Study
from support import ROOT, run_scans

PACKAGE = ROOT / "workflow" / "mesoscopic"
BATCHES = {*METHODS, "vicsek", "spectrum"}
SIMULATED = {"ssa", "tau_leap", "sde"}
_DIGESTS = """
import json
from mesoscopic.methods.table import METHODS
from mesoscopic.scans.digests import code_digest, script_digest
from mesoscopic.scans.plan import unused_modules
from mesoscopic.scans.stages.stage import Task
tasks = {name: Task("steady_state", name) for name in (*METHODS, "vicsek")}
tasks["spectrum"] = Task("spectrum", "master")
found = {key: code_digest("scans.batches", without=unused_modules(t)) for key, t in tasks.items()}
found |= {"fit": code_digest("scans.fits.jobs"), "plots": script_digest("scan_plots.py")}
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """A copy of the sources, and a function that gives their hashes."""
    folder = tmp_path_factory.mktemp("sources") / "workflow"
    shutil.copytree(ROOT / "workflow", folder)

    def digests():
        env = os.environ | {"PYTHONPATH": str(folder)}
        return json.loads(subprocess.check_output([sys.executable, "-c", _DIGESTS], env=env))

    before = digests()
    return folder, lambda: {key for key, value in digests().items() if value != before[key]}


@pytest.mark.parametrize(
    ("file", "changed"),
    [
        ("mesoscopic/looks.py", {"plots"}),
        ("scripts/scan_plots.py", {"plots"}),
        ("mesoscopic/cli/output.py", set()),
        ("mesoscopic/limits.py", {*BATCHES, "fit", "plots"}),
        ("mesoscopic/simulation/ssa/direct.py", {*SIMULATED, "fit", "plots"}),
        ("mesoscopic/inference/likelihoods/loops.py", {"fit"}),
        ("mesoscopic/simulation/vicsek/step.py", {"vicsek"}),
        ("mesoscopic/scans/stages/fluctuations.py", {"spectrum", "plots"}),
        ("mesoscopic/theory/numeric/diffusion/line.py", {"fokker_planck", "fit", "plots"}),
    ],
)
def test_an_edit_changes_the_hashes_of_what_can_run_it(file, changed, copy):
    folder, differences = copy
    original = (folder / file).read_text()
    try:
        (folder / file).write_text(f"{original}\nEDITED = True\n")
        assert differences() == changed
    finally:
        (folder / file).write_text(original)


def test_so_does_another_version_of_a_library(copy):
    folder, differences = copy
    made = folder / "networkx", folder / "networkx-99.0.dist-info"
    for path in made:
        path.mkdir()
    (folder / "networkx" / "__init__.py").touch()
    try:
        assert differences() == {*BATCHES, "plots"}  # a fit takes no network
    finally:
        for path in made:
            shutil.rmtree(path)


def test_a_batch_runs_no_code_outside_its_hash(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = (
        "residence: {threshold: 0.05}, transient: true, trajectories: true, autocorrelation: true"
    )
    scan = f"{{model: ternary, methods: {list(METHODS)}, parameters: {{N: 400, h: 0.01}}, {keys}}}"
    run_scans(write("config.yaml", f"scans: {{a: {scan}}}"))  # which also imports all it needs
    plan, called = Study([Path("config.yaml")], {}).plan("a"), set()
    assert {task.method for task in plan.batches} == set(METHODS)
    for task, (batch,) in plan.batches.items():
        called.clear()
        files = [batch_path(plan.folder, task, batch, part) for part in ("summary", "details")]
        sys.setprofile(lambda frame, event, _: called.add(frame.f_globals.get("__name__", "")))
        try:
            run_batch(plan.folder / "grid.parquet", task, batch, 1, *files)
        finally:
            sys.setprofile(None)
        own = {name for name in called if name.startswith("mesoscopic")}
        assert f"mesoscopic.methods.{task.method}" in own
        own.discard("mesoscopic.scans.stages.residence" * (task.stage != "residence"))  # its schema
        assert own - imported_by("scans.batches", without=unused_modules(task)) == set(), task


def test_every_script_is_hashed_by_its_rule():
    rules = "".join(path.read_text() for path in (ROOT / "workflow" / "rules").glob("*.smk"))
    hashed = set(re.findall(r'script_digest\("(\w+\.py)"\)', rules))
    by_their_plans = {"batch.py", "fit_series.py", "fit_model.py"}
    assert {
        path.name for path in (ROOT / "workflow/scripts").glob("*.py")
    } == hashed | by_their_plans
