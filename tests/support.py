"""What several test modules share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.scans.batches import run_batch
from mesoscopic.scans.plan import batch_path
from mesoscopic.scans.running.study import Study
from mesoscopic.scans.stages.table import TABLE_OF
from mesoscopic.scans.summaries.gather import gather_details, gather_summary
from scipy import stats

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the reference material {name} is not beside the checkout")
    return SHARED / name


def reference(model):
    return json.loads(shared_file("reference.json").read_text())[model]["rows"]


def sigmas(comparisons=1):
    """The bound that a correct simulator passes in all its comparisons 9,999 times in 10,000."""
    return stats.norm.isf(1e-4 / (2 * comparisons))


def assert_moments(samples, mean, variance, comparisons=1, bias=0.0):
    """Check samples[replicate, ...] against a mean and a variance, by their own standard errors."""
    samples, count = np.asarray(samples, float), len(samples)
    bound = sigmas(2 * comparisons * np.size(mean))
    squares = (samples - mean) ** 2
    assert (
        abs(samples.mean(0) - mean)
        <= bound * np.sqrt(variance / count) + bias * np.sqrt(variance) + 1e-9
    ).all()
    assert (
        abs(squares.mean(0) - variance)
        <= bound * squares.std(0) / np.sqrt(count) + bias * variance + 1e-9
    ).all()


def by_replicate(paths, column):
    return paths[column].to_numpy().reshape(paths["replicate"].nunique(), -1)


def distance(one, other):
    return np.abs(np.asarray(one) - np.asarray(other)).sum() / 2


def command(*arguments, cwd=None, check=True, env=None, prefix=()):
    """Run `mesoscopic ARGUMENTS` as a user would."""
    result = subprocess.run(
        [*prefix, sys.executable, "-m", "mesoscopic", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        check=False,
    )
    assert not check or result.returncode == 0, result.stderr[-4000:]
    return result


def run_scans(config_file):
    """The workflow's jobs for every scan, in this process and the current folder."""
    study = Study([Path(config_file)], {})
    for message in study.check():
        print(f"warning: {message}", file=sys.stderr)
    ran = []
    for name in study.config.scans:
        plan, tables = study.plan(name), study.tables(name)
        grid = plan.folder / "grid.parquet"
        plan.write(grid)
        for task, batches in plan.batches.items():
            for batch in batches:
                files = [
                    batch_path(plan.folder, task, batch, part) for part in ("summary", "details")
                ]
                if not files[0].exists():
                    run_batch(grid, task, batch, 1, *files)
                    ran.append((task, len(batches[batch])))
        gather_summary(grid, plan.files("summary"), tables["summary"])
        for stage in {task.stage for task in plan.batches}:
            gather_details(grid, plan.files("details", stage), tables[TABLE_OF[stage]])
    return ran


def scan_tables(folder):
    paths = sorted(Path(folder).glob("results/scans/*/*.parquet"))
    return {f"{p.parent.name}/{p.stem}": ms.read_table(p) for p in paths if p.stem != "grid"}


def assert_same_tables(one, other):
    first, second = scan_tables(one), scan_tables(other)
    assert first and first.keys() == second.keys()
    for name, table in first.items():
        pd.testing.assert_frame_equal(table, second[name], check_exact=True, obj=name)
