"""No call is long in silence, and none ends in a MemoryError."""

import io
import pickle
import re
import sys
import time
import warnings

import mesoscopic as ms
import pandas as pd
import pytest
from mesoscopic.progress import progress_bar, speaker, watched
from support import command, run_scans


class Terminal(io.StringIO):
    def isatty(self):
        return True


def heard(stream, seconds):
    """Wait in silence, until something is said or the time is up."""
    end = time.monotonic() + seconds
    while not stream.getvalue() and time.monotonic() < end:
        time.sleep(0.05)
    return stream.getvalue()


def test_work_that_reports_nothing_gets_a_plain_line(monkeypatch):
    @watched
    def waiting(*, progress=False):
        with progress_bar("inner", progress):
            return heard(sys.stderr, 30)

    monkeypatch.setattr(sys, "stderr", io.StringIO())
    began = time.monotonic()
    with warnings.catch_warnings(action="error"):
        line = waiting()
    assert re.fullmatch(r"inner: still working after \d+ seconds, with no estimate\n", line)
    assert time.monotonic() - began >= 3


def test_a_terminal_gets_a_bar_with_the_time_to_go(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress_bar("work", True) as advance:
        for _ in range(600):
            advance(0.001)
            time.sleep(0.05)
            if found := re.search(
                r"\rwork: \d+% after .*?, about (\S+) (\w+)", sys.stderr.getvalue()
            ):
                break
    seconds = float(found[1]) * {"seconds": 1, "minutes": 60}[found[2]]
    assert 20 < seconds < 500 and "\n" not in sys.stderr.getvalue()


def test_an_explicit_false_silences_all_that_is_inside(monkeypatch):
    @watched
    def waiting(*, progress=False):
        with progress_bar("inner", True):
            speaker()("some advice.")
            return heard(sys.stderr, 2)

    monkeypatch.setattr(sys, "stderr", Terminal())
    assert waiting(progress=False) == ""
    assert waiting() == "note: some advice.\n"


def test_public_functions_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(ms.stationary)) is ms.stationary


@pytest.mark.parametrize(
    "arguments",
    [
        "transient ternary -N 20000 --times 0:1:2000",
        pytest.param("simulate ternary -N 5 --times 0:1:240000000", marks=pytest.mark.slow),
    ],
)
def test_a_command_that_is_short_of_memory_says_so(arguments):
    result = command(*arguments.split(), check=False, prefix=["prlimit", "--as=2500000000"])
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert re.match("error: .*(memory|limit)", result.stderr.splitlines()[-1])


@pytest.mark.slow
def test_the_flags_and_a_scan_agree_with_the_functions(write, tmp_path, monkeypatch):
    def table(arguments):
        return pd.read_csv(io.StringIO(command(*arguments.split(), cwd=tmp_path).stdout))

    pd.testing.assert_frame_equal(
        table("stationary honeybee -N 8 --observables B,A --plot joint.png"),
        ms.stationary("honeybee", 8, observables=["B", "A"]),
    )
    power = ms.spectrum("sis", 20, None, [0, 1], quasi=True)["power"].tolist()
    found = table("spectrum sis -N 20 --frequencies 0,1 --quasi")
    assert found["power"].tolist() == pytest.approx(power)

    monkeypatch.chdir(tmp_path)
    scan = "model: sis, methods: [master], grid: {N: [20]}, steady_state: false, spectrum:"
    keys = {"asked": "{frequencies: [0, 1], quasi: true}", "unasked": "{frequencies: [0, 1]}"}
    lines = [f"  {name}: {{{scan} {key}}}" for name, key in keys.items()]
    run_scans(write("config.yaml", "\n".join(["scans:", *lines])))
    for name in keys:
        assert ms.read_table(f"results/scans/{name}/spectrum.parquet")["power"].tolist() == power
    summary = ms.read_table("results/scans/unasked/summary.parquet")
    assert summary["status"].tolist() == ["quasi_stationary"]


def test_a_residence_time_past_the_largest_float_has_a_note(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scan = "model: ternary, methods: [master], grid: {N: [20000], h: [2]}, steady_state: false"
    run_scans(write("config.yaml", f"scans: {{a: {{{scan}, residence: {{threshold: 0.5}}}}}}"))
    (row,) = ms.read_table("results/scans/a/summary.parquet").itertuples()
    assert row.value == float("inf") and "is finite, about 10^" in row.note
