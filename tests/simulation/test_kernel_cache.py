import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import command


def simulate(cache, *more):
    arguments = "simulate", "pairwise", "-N", 30, "--times", "10,20", "--seed", 1, *more
    return command(*arguments, env={"MESOSCOPIC_CACHE": str(cache)}).stdout


def contents(cache):
    return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nb?")}


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    with ThreadPoolExecutor(2) as pool:
        return cache, list(pool.map(simulate, [cache, cache]))


def test_two_jobs_can_race_for_a_cold_cache(raced):
    cache, (one, other) = raced
    assert one == other and len(one.splitlines()) == 3
    assert len(list(cache.rglob("kernel.py"))) == 1


def test_other_parameters_compile_nothing(raced):
    before = contents(raced[0])
    assert simulate(raced[0], "--set", "s=0.3,c=7") != raced[1][0]
    assert contents(raced[0]) == before != {}


def test_a_damaged_cache_is_rebuilt(raced, tmp_path):
    cache = shutil.copytree(raced[0], tmp_path / "cache")
    for path in cache.rglob("*.nbc"):
        data = path.read_bytes()
        path.write_bytes(data[:300] + bytes(len(data) - 600) + data[-300:])
    for path in cache.rglob("kernel.py"):
        path.write_text(path.read_text().replace("1.0", "2.0"))
    assert simulate(cache) == raced[1][0]


def test_a_cache_that_cannot_be_written(raced, write):
    assert simulate(write("a file", "") / "cache") == raced[1][0]
