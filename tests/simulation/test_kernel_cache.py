import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest
from mesoscopic.simulation.kernels import cache, machine_code
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.primitives import invoke
from support import command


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
    """Call a driver as a new process would, with only the files in a cache of its own."""

    def call(function, *args, folder=tmp_path):
        monkeypatch.setenv("MESOSCOPIC_CACHE", str(folder))
        monkeypatch.setattr(cache, "_drivers", {})
        return call_driver(function, *args)()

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


def test_a_kept_kernel_is_read_without_a_lock(as_new_job, monkeypatch):
    as_new_job(double, 1.5)
    monkeypatch.delattr(cache, "_locked")
    assert as_new_job(double, 2.5) == 5.0


def test_a_kernel_depends_on_what_it_imports_and_on_no_more():
    sources = cache._with_imports("from mesoscopic.simulation.kernels import (\n    block,\n)")
    found = "".join(sources)
    assert "def next_chunk" in found and "def split_log" in found
    assert "def advance_flock" not in found


class Mixed(NamedTuple):
    flag: bool
    small: np.uint32
    grid: np.ndarray
    rest: tuple


def read_all(out, mixed, last):
    strided, (share, count) = mixed.rest
    out[0], out[1], out[2] = mixed.flag, mixed.small, mixed.grid[1, 0]
    out[3], out[4], out[5], out[6] = strided[2], share, count, last
    return len(strided) == 3


@pytest.mark.parametrize("order", "CF")
def test_every_kind_of_argument_arrives(order):
    grid, out = np.array([[1.0, 2, 3], [4, 5, 6]], order=order), np.zeros(7)
    mixed = Mixed(True, np.uint32(2**32 - 1), grid, (np.arange(9)[::-3], (0.25, -7)))
    assert call_driver(read_all, out, mixed, False)() is True
    assert out.tolist() == [1, 2**32 - 1, 4, 2, 0.25, -7, 0]


def log_gamma(x):
    return math.lgamma(x) + math.sin(x)


def test_functions_from_other_libraries_are_found():
    assert call_driver(log_gamma, 4.5)() == pytest.approx(log_gamma(4.5), rel=1e-14)


def test_a_missing_function_is_an_error_and_not_a_crash():
    code = machine_code.compile_driver(log_gamma, (4.5,))
    assert len(code.needs) == 1
    with pytest.raises(ImportError, match="needs no_such_function"):
        machine_code.load(code._replace(needs=["no_such_function"]))


def refuse(x):
    if x < 0:
        raise ValueError


def refuse_as_stage(x):
    if x < 0:
        raise ValueError
    return x + 0.5


def call_stage(address, x):
    return invoke(address, (x,))


def test_an_exception_in_a_stage_is_not_lost():
    address = cache.stage(refuse_as_stage, "float64(int64)").address
    assert call_driver(call_stage, address, 1)() == 1.5
    with pytest.raises(RuntimeError, match="raised"):
        call_driver(call_stage, address, -1)()


def test_an_exception_in_a_driver_is_not_lost():
    assert call_driver(refuse, 1)() is None
    with pytest.raises(RuntimeError, match="raised"):
        call_driver(refuse, -1)()
