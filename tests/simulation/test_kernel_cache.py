import dis
import importlib
import inspect
import math
import pkgutil
import re
import runpy
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import mesoscopic
import numpy as np
import pytest
from filelock import FileLock
from llvmlite import binding
from mesoscopic.simulation.kernels import cache, deferred, loader, machine_code
from mesoscopic.simulation.kernels.cache import call_driver
from support import command

pytestmark = pytest.mark.skipif(not loader.is_fast, reason="only the fast loader keeps kernels")


def simulate(folder, *more):
    arguments = "simulate", "pairwise", "-N", 30, "--times", "10,20", "--seed", 1, *more
    return command(*arguments, env={"MESOSCOPIC_CACHE": str(folder)}).stdout


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*.kernel")}


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    with ThreadPoolExecutor(2) as pool:
        return folder, list(pool.map(simulate, [folder, folder]))


def test_two_jobs_can_race_for_a_cold_cache(raced):
    folder, (one, other) = raced
    assert one == other and len(one.splitlines()) == 3
    assert len(contents(folder)) == 2  # the model's kernel, and the observer


def test_other_parameters_compile_nothing(raced):
    before = contents(raced[0])
    assert simulate(raced[0], "--set", "s=0.3,c=7") != raced[1][0]
    assert contents(raced[0]) == before != {}


def double(x):
    return 2 * x


@pytest.fixture
def as_new_job(tmp_path, monkeypatch):
    """Call a driver as a new process would, by running cache.py afresh with a folder of its own."""
    monkeypatch.setattr(sys, "executable", shutil.which("true"))  # the self-test passes at once

    def call(function, *args, folder=tmp_path):
        monkeypatch.setenv("MESOSCOPIC_CACHE", str(folder))
        installed = tmp_path / "package/simulation/kernels/cache.py"
        job = runpy.run_path(str(installed) if installed.exists() else cache.__file__)
        return job["call_driver"](function, *args)()

    return call


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:100],
        lambda data: data[:-300] + bytes(300),
        lambda data: data.replace(b'"float64"]', b'"int64"]'),
    ],
)
def test_a_damaged_file_is_rebuilt(as_new_job, tmp_path, damage):
    as_new_job(double, 1.5)
    (path,) = contents(tmp_path)
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    assert as_new_job(double, 1.5) == 3.0
    assert path.read_bytes() != damaged


def test_a_file_under_another_kernels_name_is_rebuilt(as_new_job, tmp_path):
    assert (as_new_job(double, 1.5), as_new_job(double, 2)) == (3.0, 4)
    shutil.copy(*contents(tmp_path))
    assert (as_new_job(double, 1.5), as_new_job(double, 2)) == (3.0, 4)


def test_a_cache_that_cannot_be_written(as_new_job, write):
    assert as_new_job(double, 1.5, folder=write("a file", "") / "cache") == 3.0


def test_a_missing_folder_is_made_for_its_owner_alone(as_new_job, tmp_path):
    folder = tmp_path / "not" / "yet"
    assert as_new_job(double, 1.5, folder=folder) == 3.0
    assert len(contents(folder)) == 1 and folder.stat().st_mode & 0o077 == 0


def test_a_file_that_can_be_neither_read_nor_replaced(as_new_job, tmp_path):
    as_new_job(double, 1.5)
    (path,) = contents(tmp_path)
    path.unlink()
    path.mkdir()
    assert as_new_job(double, 1.5) == 3.0
    assert not list(tmp_path.glob("*.partial"))


def test_writers_need_no_lock(as_new_job, tmp_path):
    as_new_job(double, 1.5)
    (path,) = contents(tmp_path)
    code = cache._read(path)
    with ThreadPoolExecutor(4) as pool:
        seen = pool.map(lambda _: (cache._keep(code, path), cache._read(path))[1], range(40))
    assert list(seen) == [code] * 40


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setenv("NUMBA_CPU_NAME", "another"),
        lambda patch: patch.setenv("NUMBA_CPU_FEATURES", "+another"),
        lambda patch: Path(".numba_config.yaml").write_text("cpu_name: another"),
        lambda patch: patch.setattr(binding, "get_host_cpu_name", lambda: "another"),
        lambda patch: patch.setattr(binding, "get_host_cpu_features", binding.FeatureMap),
        lambda patch: patch.setattr("llvmlite.__version__", "another"),
    ],
)
def test_another_processor_or_compiler_shares_no_kernel(as_new_job, tmp_path, monkeypatch, change):
    monkeypatch.chdir(tmp_path)
    as_new_job(double, 1.5)
    (path,) = contents(tmp_path)
    monkeypatch.setattr(machine_code, "compile_driver", lambda *_: cache._read(path))
    as_new_job(double, 1.5)
    assert len(contents(tmp_path)) == 1
    change(monkeypatch)
    as_new_job(double, 1.5)
    assert len(contents(tmp_path)) == 2


@pytest.fixture
def install(write, monkeypatch):
    """Write a driver whose helper multiplies by a constant, and start a job that imports them."""
    write("package/simulation/kernels/cache.py", inspect.getsource(cache))

    def installed(factor=2, shift=0, last=0):
        texts = {
            "constants": f"FACTOR = {factor}",
            "simulation.helper": "from mesoscopic.constants import FACTOR\n"
            "from mesoscopic.simulation.kernels.primitives import inlined\n"
            f"helper = inlined(lambda x: FACTOR * x + {shift})",
            "driver": "from mesoscopic.simulation.helper import helper\n"
            f"def driver(x): return helper(x) + {last}",
        }
        for name, text in texts.items():
            module, path = ModuleType(name), write(f"package/{name.replace('.', '/')}.py", text)
            exec(compile(text, path, "exec"), vars(module))
            monkeypatch.setitem(sys.modules, f"mesoscopic.{name}", module)
        monkeypatch.setattr("mesoscopic.starting.STARTED", time.time())
        return module.driver

    return installed


@pytest.mark.parametrize(
    ("edit", "result"), [({}, 2), ({"factor": 3}, 3), ({"shift": 2}, 4), ({"last": 3}, 5)]
)
def test_a_changed_source_is_compiled_again(as_new_job, install, tmp_path, edit, result):
    assert as_new_job(install(), 1) == 2
    assert as_new_job(install(**edit), 1) == result
    assert len(contents(tmp_path)) == 1 + len(edit)


def test_a_job_that_outlives_an_upgrade_leaves_no_stale_kernel(as_new_job, install, monkeypatch):
    old = install()
    install(factor=3)
    monkeypatch.setattr("mesoscopic.starting.STARTED", time.time() - 60)
    assert as_new_job(old, 1) == 2
    assert as_new_job(install(factor=3), 1) == 3


def test_a_closure_is_refused():
    factor = 2
    with pytest.raises(TypeError, match="closure"):
        call_driver(lambda x: factor * x, 1)


def helpers():
    """Each function that the package gives to the compiler by a decorator."""
    for layer in "simulation", "inference":
        folder = str(Path(mesoscopic.__file__).with_name(layer))
        for found in pkgutil.walk_packages([folder], f"mesoscopic.{layer}."):
            for value in vars(importlib.import_module(found.name)).values():
                if isinstance(value, deferred._Deferred) and value.__module__ == found.name:
                    yield inspect.unwrap(value)


def test_all_that_the_helpers_read_is_in_their_names():
    """The cache finds it by reading import lines, which a new way of importing could defeat."""
    checked = 0
    for helper in helpers():
        assert cache._HAS_HELPERS.match(helper.__module__.removeprefix("mesoscopic."))
        text = cache._with_imports(Path(inspect.getfile(helper)).read_text("utf-8"))
        covered = "\n".join([cache._module_text("limits"), *text])
        for step in dis.get_instructions(helper):
            value = helper.__globals__.get(step.argval) if step.opname == "LOAD_GLOBAL" else None
            if isinstance(value, ModuleType) and value.__name__.startswith("mesoscopic"):
                assert inspect.getsource(value) in covered, (helper, value)
            elif isinstance(value, int | float | np.number | deferred._Deferred):
                definition = rf"^(def {step.argval}\(|[\w(, ]*\b{step.argval}\b[\w), :]* = )"
                assert re.search(definition, covered, re.MULTILINE), (helper, step.argval)
                checked += 1
    assert checked > 100


def test_a_kept_kernel_is_read_without_a_lock(as_new_job, monkeypatch):
    as_new_job(double, 1.5)
    monkeypatch.delattr("filelock.FileLock")
    assert as_new_job(double, 2.5) == 5.0


def test_a_lock_that_is_never_released_only_delays_a_job(as_new_job, tmp_path, monkeypatch):
    def halve(x):
        return x / 2

    as_new_job(halve, 3.0)
    (path,) = contents(tmp_path)
    path.unlink()
    monkeypatch.undo()
    call_driver(double, 1.5)  # so that the self-test is over
    monkeypatch.setenv("MESOSCOPIC_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "LOCK_SECONDS", 0.5)
    with FileLock(path.with_suffix(".lock")):
        start = time.monotonic()
        assert call_driver(halve, 3.0)() == 1.5
    assert 0.5 < time.monotonic() - start < 10 and path.is_file()


def test_a_kernel_depends_on_what_it_imports_and_on_no_more():
    sources = cache._with_imports("from mesoscopic.simulation.kernels import (\n    block,\n)")
    found = "".join(sources)
    assert "def next_chunk" in found and "def split_log" in found
    assert "def advance_flock" not in found


def log_gamma(x):
    return math.lgamma(x) + math.sin(x)


def test_a_missing_function_is_an_error_and_not_a_crash():
    code = machine_code.compile_driver(log_gamma, (4.5,))
    assert len(code.needs) == 1
    with pytest.raises(ImportError, match="needs no_such_function"):
        machine_code.load(code._replace(needs=["no_such_function"]))
