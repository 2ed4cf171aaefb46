"""After each kind of fault, `mesoscopic repair` and a rerun end with the undisturbed tables."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress

import mesoscopic as ms
import psutil
import pytest
from support import ROOT, assert_same_tables, command

pytestmark = pytest.mark.faults
CONFIG = """
figures: {dpi: 40}
scans:
  a:
    model: ternary
    methods: [master, ssa]
    grid: {N: [20, 40, 60]}
    trajectories: {samples: 20000, replicates: 8}
"""
RUN = "run", "--cores", "2"


def study(folder):
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(CONFIG)
    return folder


def batches(folder):
    return {
        path: path.stat().st_mtime_ns
        for path in folder.glob("results/scans/a/batches/*/*/*.summary.parquet")
    }


def resume_and_compare(folder, undisturbed):
    command("repair", cwd=folder)
    command(*RUN, cwd=folder)
    assert_same_tables(undisturbed, folder)
    assert not list(folder.rglob("*.partial"))
    assert len(list(folder.glob("results/scans/a/plots/*.p??"))) == 10


def started(folder, until, count=1):
    """A run in a process group of its own, once it has made so many files of a pattern."""
    with (folder / "said").open("w") as log:
        run = subprocess.Popen(
            [sys.executable, "-m", "mesoscopic", *RUN],
            cwd=folder,
            stderr=log,
            start_new_session=True,
            # A shell makes its background commands, as pytest may be, deaf to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    while len(list(folder.glob(f"results/scans/a/{until}"))) < count:
        assert run.poll() is None, "the run ended before the moment to kill it"
        time.sleep(0.01)
    return run


def in_own_mounts(script, folder):
    if subprocess.run(["unshare", "-rm", "true"], check=False, capture_output=True).returncode:
        pytest.skip("needs mount namespaces")
    prelude = f'set -e; mesoscopic() {{ {shlex.quote(sys.executable)} -m mesoscopic "$@"; }}\n'
    result = subprocess.run(
        ["unshare", "-rm", "bash", "-c", prelude + script],
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr[-3000:]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = study(tmp_path_factory.mktemp("undisturbed"))
    command(*RUN, cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("sign", "count"),
    [
        ("grid.parquet", 1),
        ("batches/*/*/.*.partial", 1),
        ("batches/*/*/*.summary.parquet", 5),
        (".trajectories.*.partial", 1),
        ("plots/*.png", 1),
    ],
)
def test_sigkill(sign, count, undisturbed, tmp_path):
    folder = study(tmp_path / "café run")
    run = started(folder, until=sign, count=count)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    for path in folder.rglob("*.parquet"):
        ms.read_table(path)
    finished = batches(folder)
    resume_and_compare(folder, undisturbed)
    # Only a job that was in its last moments, at most one a core, runs again.
    assert len(finished.items() - batches(folder).items()) <= 2


def test_ctrl_c_stops_every_process_without_a_traceback(undisturbed, tmp_path):
    run = started(study(tmp_path), until="batches/*/*/.*.partial")
    processes = psutil.Process(run.pid).children(recursive=True)
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(60) and "Traceback" not in (tmp_path / "said").read_text()
    left = psutil.wait_procs(processes, timeout=10)[1]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)
    assert not (tmp_path / "results/report.html").exists()
    command(*RUN, cwd=tmp_path)  # with no repair
    assert_same_tables(undisturbed, tmp_path)


def test_a_killed_job_takes_no_other_with_it(undisturbed, tmp_path):
    run = started(study(tmp_path), until="grid.parquet")

    def is_simulating(process):
        with suppress(psutil.Error):
            return any("steady_state.ssa" in file.path for file in process.open_files())
        return False

    family = psutil.Process(run.pid)
    while not (job := next(filter(is_simulating, family.children(recursive=True)), None)):
        assert run.poll() is None
        time.sleep(0.01)
    job.kill()
    assert run.wait() and "1 failed" in (tmp_path / "said").read_text()
    assert len(batches(tmp_path)) == len(batches(undisturbed)) - 1
    resume_and_compare(tmp_path, undisturbed)


def test_jobs_start_afresh_once_their_parent_is_killed(undisturbed, tmp_path):
    run = started(study(tmp_path), until="batches/*/*/*.summary.parquet", count=4)
    (parent,) = psutil.Process(run.pid).children()
    parent.kill()
    assert run.wait() == 0
    assert_same_tables(undisturbed, tmp_path)


@pytest.mark.parametrize(
    "pattern",
    [
        "summary.parquet",
        "grid.parquet",
        "batches/steady_state/ssa/*.summary.parquet",
        "batches/trajectories/ssa/*.details.parquet",
    ],
)
def test_a_truncated_file(pattern, undisturbed, tmp_path):
    subprocess.run(["cp", "-a", f"{undisturbed}/.", tmp_path], check=True)
    victim = next(tmp_path.glob(f"results/scans/a/{pattern}"))
    sound = {
        path: time
        for path, time in batches(tmp_path).items()
        if path.name.split(".")[0] != victim.name.split(".")[0]
    }
    os.truncate(victim, victim.stat().st_size // 2)
    refused = command(*RUN, cwd=tmp_path, check=False)
    assert (
        refused.returncode
        and "mesoscopic repair" in refused.stderr
        and "Traceback" not in refused.stderr
    )
    resume_and_compare(tmp_path, undisturbed)
    assert sound.items() <= batches(tmp_path).items()


def test_a_full_disk(undisturbed, tmp_path):
    script = """
        mkdir results && mount -t tmpfs -o size=1200k none results
        if mesoscopic run --cores 2 2> log; then exit 1; fi
        cp -a results kept && umount results && rmdir results && mv kept results
    """
    in_own_mounts(script, study(tmp_path))
    assert "No space left on device" in (tmp_path / "log").read_text()
    for path in tmp_path.rglob("*.parquet"):
        ms.read_table(path)
    finished = batches(tmp_path)
    resume_and_compare(tmp_path, undisturbed)
    assert finished and finished.items() <= batches(tmp_path).items()


def test_a_read_only_install_and_cache(undisturbed, tmp_path):
    script = f"""
        mkdir cache
        for folder in {shlex.quote(str(ROOT))} {shlex.quote(sys.prefix)} cache; do
            mount --bind "$folder" "$folder" && mount -o remount,bind,ro "$folder"
            if touch "$folder/probe" 2> /dev/null; then exit 1; fi
        done
        MESOSCOPIC_CACHE=cache mesoscopic run --cores 2
    """
    in_own_mounts(script, study(tmp_path))
    assert_same_tables(undisturbed, tmp_path)


def test_jobs_on_a_cold_and_then_a_damaged_cache(undisturbed, tmp_path):
    cache = {"MESOSCOPIC_CACHE": str(tmp_path / "cache")}
    for name in ("cold", "damaged"):
        command(*RUN, cwd=study(tmp_path / name), env=cache)
        assert_same_tables(undisturbed, tmp_path / name)
        for path in (tmp_path / "cache").glob("*.kernel"):
            os.truncate(path, 100)
