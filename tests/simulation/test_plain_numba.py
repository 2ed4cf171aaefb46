"""When the fast loader gives way to plain numba, and that nothing but the wait then changes."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from mesoscopic.simulation.kernels import loader
from support import ROOT, command

HERE = Path(__file__).parent
PLAIN = {"MESOSCOPIC_PLAIN_NUMBA": "1"}
needs_both = pytest.mark.skipif(not loader.is_fast, reason="the fast loader does not serve here")


def python(*arguments, env):
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(command, env=os.environ | env, capture_output=True, text=True)
    assert result.returncode == 0, (result.stdout + result.stderr)[-4000:]
    return result


def first_on_path(folder):
    return {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}


def test_the_tested_releases_are_the_lowest_allowed_and_the_pinned():
    """To move a pin or a floor, run this folder's tests with the slow ones on the new release."""
    pins, floors = ((ROOT / f).read_text() for f in ("envs/requirements.txt", "pyproject.toml"))
    names = "numba", "llvmlite"
    pinned = [re.search(rf"^{name}==(\S+)", pins, re.MULTILINE)[1] for name in names]
    lowest = [re.search(rf'"{name}>=([\d.]+)', floors)[1] for name in names]
    lowest = [release + ".0" * (2 - release.count(".")) for release in lowest]
    assert dict([lowest, pinned]) == loader.TESTED_RELEASES


def test_the_release_is_read_rightly():
    import numba

    assert numba.__version__ == loader.NUMBA_RELEASE


@needs_both
@pytest.mark.parametrize(
    ("change", "is_fast"),
    [
        (lambda patch, write: None, True),
        (lambda patch, write: patch.setenv("MESOSCOPIC_PLAIN_NUMBA", "1"), False),
        (lambda patch, write: patch.setattr("llvmlite.__version__", "9.0.0"), False),
        (lambda patch, write: patch.setattr("platform.machine", lambda: "aarch64"), False),
        (lambda patch, write: patch.setattr("sys.platform", "darwin"), False),
        (lambda patch, write: another_numba(patch, write, "_version.py"), False),
        (lambda patch, write: another_numba(patch, write, "moved.py"), False),
    ],
)
def test_the_fast_loader_serves_only_where_it_is_tested(monkeypatch, write, change, is_fast):
    with monkeypatch.context() as patch:
        change(patch, write)
        chosen = runpy.run_path(loader.__file__)["is_fast"]
    assert chosen == is_fast


def another_numba(patch, write, file):
    write(f"numba/{file}", '{"version": "9.0.0"}')
    patch.syspath_prepend(write("numba/__init__.py", "").parents[1])
    patch.delitem(sys.modules, "numba", raising=False)


@needs_both
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("os.kill(os.getpid(), 11)", "exit code -11"),
        pytest.param("0.0", "wrong values", marks=pytest.mark.slow),
        pytest.param("1 / 0", "ZeroDivisionError", marks=pytest.mark.slow),
    ],
)
def test_a_loader_that_fails_its_self_test_gives_way(write, tmp_path, fault, reason):
    broken = f"""
    import os
    from mesoscopic.simulation.kernels.machine_code import Call
    Call.__call__ = lambda self: {fault}
    """
    write("sitecustomize.py", broken)
    env = first_on_path(tmp_path) | {"MESOSCOPIC_CACHE": str(tmp_path / "cache")}
    result = python(HERE / "seeded_runs.py", "ssa", env=env)
    assert result.stderr.count(f"failed its self-test ({reason}") == 1
    assert result.stdout == python(HERE / "seeded_runs.py", "ssa", env={}).stdout
    assert not list(tmp_path.glob("cache/*"))


def test_both_loaders_pass_arguments_and_exceptions_alike():
    python(
        "-m", "pytest", "-n0", "-p", "no:cacheprovider", HERE / "test_kernel_calls.py", env=PLAIN
    )


@needs_both
@pytest.mark.slow
def test_every_simulator_gives_the_same_bits_on_plain_numba(tmp_path):
    fast = python(HERE / "seeded_runs.py", env={})
    plain = python(HERE / "seeded_runs.py", env=PLAIN | {"MESOSCOPIC_CACHE": str(tmp_path)})
    assert plain.stdout.splitlines() == fast.stdout.splitlines() != []
    assert "self-test" not in fast.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize("env", [{}, pytest.param(PLAIN, marks=pytest.mark.slow)])
def test_numba_without_its_compiler_is_refused_with_the_reason(env):
    arguments = "simulate", "pairwise", "-N", 30, "--times", 1
    result = command(*arguments, env=env | {"NUMBA_DISABLE_JIT": "1"}, check=False)
    assert result.returncode and result.stderr.startswith("error: NUMBA_DISABLE_JIT")
