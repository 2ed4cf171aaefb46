"""After each kind of fault, `mesoscopic repair` and a rerun end with the undisturbed tables."""

import os
import shlex
import signal
import subprocess
import sys
import time

import mesoscopic as ms
import pytest
from support import ROOT, assert_same_tables, command

pytestmark = pytest.mark.faults
CONFIG = """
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
    with (tmp_path / "log").open("w") as log:
        run = subprocess.Popen(
            [sys.executable, "-m", "mesoscopic", *RUN],
            cwd=folder,
            stderr=log,
            start_new_session=True,
        )
    while len(list(folder.glob(f"results/scans/a/{sign}"))) < count:
        assert run.poll() is None, "the run ended before the moment to kill it"
        time.sleep(0.002)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    for path in folder.rglob("*.parquet"):
        ms.read_table(path)
    finished = batches(folder)
    resume_and_compare(folder, undisturbed)
    # Only a job that was in its last moments, at most one a core, runs again.
    assert len(finished.items() - batches(folder).items()) <= 2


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
