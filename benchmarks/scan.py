"""What a whole scan costs through Snakemake, at two sizes."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import header, row, timed

_CONFIG = """
illustrate: []
scans:
  a:
    model: ternary
    methods: [{method}]
    grid:
      N: {{from: 20, to: 110, count: 10}}
      h: {{from: 0.1, to: 0.3, count: {count}}}
"""
# The run on one core would show any job that took more than it was given.
_SCANS = [
    *(("master", points, 2) for points in (1000, 10_000)),
    *(("ssa", 50, 2), ("ssa", 500, 2), ("ssa", 500, 1), ("ssa", 1_000_000, 2)),
]


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _run(folder: str, *arguments: str) -> None:
    command = [sys.executable, "-m", "mesoscopic", "run", *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def main() -> bool:
    header(
        "Method",
        "Points",
        "Cores",
        "Planning, s",
        "Run, s",
        "Processor, s",
        "Batches",
        "Stored, MB",
    )
    for method, points, cores in _SCANS:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "config.yaml").write_text(
                _CONFIG.format(method=method, count=points // 10)
            )
            planning = f"{timed(_run, folder, '--dry-run')[0]:.1f}"
            if points > 10_000:
                row(method, f"{points:,}", cores, planning, "not run", "", "", "")
                continue
            before, seconds = _processor_seconds(), timed(_run, folder, f"--cores={cores}")[0]
            stored = sum(path.stat().st_size for path in Path(folder).rglob("*.parquet")) / 1e6
            batches = len(list(Path(folder).rglob("*.summary.parquet")))
            row(
                method,
                f"{points:,}",
                cores,
                planning,
                f"{seconds:.0f}",
                f"{_processor_seconds() - before:.0f}",
                batches,
                f"{stored:.1f}",
            )
    return True
