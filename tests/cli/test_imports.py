"""Imports are most of the wait for a quick answer, so each kind of work must do without some."""

import subprocess
import sys

import mesoscopic as ms
import pytest
from mesoscopic.cli.app import app
from typer.main import get_command

SYMBOLS_AND_PLOTS = {"sympy", "matplotlib", "networkx", "libsbml", "snakemake"}
SOLVERS = {"numba", "scipy.linalg", "scipy.sparse", "scipy.special"}
HEAVY = {"numpy", "pandas", "pyarrow", "pydantic", "llvmlite", *SOLVERS, *SYMBOLS_AND_PLOTS}

_COMMANDS = """
from mesoscopic.cli import main
for line in {lines}:
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as exit:
        print(exit.code)
"""


def run(script, folder=None):
    """What a new interpreter prints, and the modules that it then holds."""
    code = f"import sys, mesoscopic as ms\n{script}\nprint(*sys.modules)"
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    *printed, modules = result.stdout.splitlines()
    assert "mesoscopic" in modules.split()
    return printed, set(modules.split())


def test_help_imports_nothing_heavy():
    lines = [f"{name} --help" for name in ["", *get_command(app).commands]]
    printed, modules = run(_COMMANDS.format(lines=lines))
    assert sum(line.startswith("Usage: ") for line in printed) == len(lines)
    assert not HEAVY & modules


def test_nor_does_the_message_for_a_mistyped_model(write, tmp_path):
    write("key.yaml", "species: [A]\nreaction: [A -> 0 @ 1]")
    write("name.yaml", "species: ['X[1..k]']\nparameters: {k: 6/2}\nreactions: [X1 -> 0 @ kk]")
    expected = {
        "stationary ternery -N 5": "Did you mean 'ternary'",
        "derive key.yaml": "Did you mean 'reactions'",
        "simulate name.yaml -N 5 --times 1": "unknown name 'kk'",
        "export missing.xml -o model.yaml": "Check the path",
    }
    printed, modules = run(_COMMANDS.format(lines=list(expected)), tmp_path)
    errors = [line for line in printed if line.startswith("error: ")]
    assert all(part in error for part, error in zip(expected.values(), errors, strict=True))
    assert not HEAVY & modules


def test_cached_paths_need_no_compiler_and_no_solver():
    script = """
for replicates in 1, 64:
    ms.simulate("ternary", 50, [0, 1], replicates=replicates, seed=1)
ms.simulate("ternary", 5000, [0, 1], "sde", seed=1)
ms.simulate("sis", 5000, [0, 1], "tau_leap", seed=1)
"""
    exec(script, {"ms": ms})  # which fills the cache
    assert not {"pydantic", *SOLVERS, *SYMBOLS_AND_PLOTS} & run(script)[1]


@pytest.mark.parametrize(
    ("script", "absent"),
    [
        (_COMMANDS.format(lines=["derive pairwise"]), {"pandas", "pyarrow", "numba", "matplotlib"}),
        (
            "import mesoscopic.scans.running.study",
            {"scipy", "numba", "sympy", "matplotlib", "pandas"},
        ),
        (
            "import mesoscopic.scans.batches; ms.stationary('ternary', 9)",
            {"numba", "llvmlite", *SYMBOLS_AND_PLOTS},
        ),
        ("import mesoscopic.figures.chapter, mesoscopic.figures.scans", {"numba", "sympy"}),
    ],
    ids=["derivation", "planning", "master equation", "figures"],
)
def test_other_work_imports_only_what_it_needs(script, absent):
    assert not absent & run(script)[1]
