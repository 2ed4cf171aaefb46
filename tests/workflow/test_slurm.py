import shutil
import subprocess
import sys

import pytest
from support import ROOT, assert_same_tables, command

pytestmark = pytest.mark.slurm
CONFIG = """
scans:
  a:
    model: ternary
    methods: [master, ssa, sde]
    grid: {N: [20, 40]}
    residence: {threshold: 0.2}
    batch_size: 2
"""


@pytest.mark.skipif(not shutil.which("slurmctld"), reason="needs SLURM")
def test_a_scan_on_slurm_gives_the_local_tables(write, tmp_path):
    local, cluster = (write(f"{name}/config.yaml", CONFIG).parent for name in ("local", "cluster"))
    command("run", "--cores", 2, cwd=local)
    arguments = (
        "run",
        "--printshellcmds",
        "--profile",
        "slurm",
        "--slurm-status-command",
        "squeue",
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
    )
    result = subprocess.run(
        [ROOT / "tests/with_slurm", sys.executable, "-m", "mesoscopic", *arguments],
        cwd=cluster,
        capture_output=True,
        text=True,
        timeout=1500,
        check=False,
    )
    assert result.returncode == 0, result.stderr[-4000:]
    assert_same_tables(local, cluster)
    completed = [line for line in result.stdout.splitlines() if "JobState=COMPLETED" in line]
    assert len(completed) >= 6
    assert "localrule grid" in result.stderr and "localrule derivation" in result.stderr
