"""The SDE says how far its diffusion may be from the jumps, and has a reference at any size."""

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.validation.policy import Policy
from support import command, run_scans
from textbook import law

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def independent_queues(make, mean):
    """Six Poisson counts, which have too many states together for the master equation."""
    names = "ABCDEF"
    reactions = [r for x in names for r in (law(f"0 -> {x}", "k"), f"{x} -> 0 @ 1")]
    start = ", ".join(f"{x}: {mean}" for x in names)
    return make(", ".join(names), *reactions, parameters=f"{{k: {mean}}}", initial=f"{{{start}}}")


def test_it_accounts_for_a_gap_that_the_sampling_error_does_not():
    """An epidemic this large follows the logistic curve."""
    model, start = ms.load_model("sis").with_parameters({"beta": 4}), {"I": 2 * 10**6}
    found = ms.first_passage(
        model, 10**7, until="I >= 0.4 * N", initial=start, method="sde", seed=1
    )
    gap = abs(found.mean - np.log((0.4 / 0.35) / (0.2 / 0.55)) / 3)
    assert gap < 2 * np.hypot(found.stderr, found.attrs["approximation_error"] * found.mean)
    assert found.attrs["approximation_error"] < 0.005


def test_a_trap_that_no_run_would_meet_is_no_fault():
    model = ms.load_model("sis").with_parameters({"beta": 4})
    request = {"until": "I >= 40", "initial": {"I": 20}, "seed": 1}
    found, jumps = (ms.first_passage(model, 100, method=m, **request) for m in ("sde", "ssa"))
    assert found.mean == pytest.approx(jumps.mean, abs=4 * np.hypot(found.stderr, jumps.stderr))


def test_it_vanishes_in_a_large_group():
    paths = ms.simulate("ternary", 10**6, [1], "sde", seed=1)
    assert paths.attrs["approximation_error"] < 1e-4


def test_the_jumps_acquit_a_large_model_that_the_indicators_suspect(make):
    model = independent_queues(make, 5)
    until = "A >= 11 or B + C + D + E + F >= 1000"  # which ties them all to the answer
    found = ms.first_passage(model, until=until, method="sde", seed=1, replicates=400)
    alone = make("A", law("0 -> A", 5), "A -> 0 @ 1", initial="{A: 5}")
    truth = ms.first_passage(alone, until="A >= 11").mean
    stated = np.hypot(found.stderr, found.attrs["approximation_error"] * found.mean)
    assert abs(found.mean - truth) < 3 * stated
    assert found.attrs["reference"] == "ssa"

    unaided = {"replicates": 400, "validation": Policy(reference_bursts=0)}
    with pytest.warns(ms.ResultWarning, match="may not hold"):
        ms.first_passage(model, until=until, method="sde", seed=1, **unaided)


def test_the_part_of_a_model_that_is_asked_about_is_solved_exactly(make):
    """The gene has one copy, but it is downstream of A and does not matter."""
    queue, gene = (law("0 -> A", 50), "A -> 0 @ 1"), (law("G -> H", "G * A / 50"), "H -> G @ 1")
    crowd = law("0 -> P", "1e9 * H"), "P -> 0 @ 1"
    model = make("G, H, A, P", *queue, *gene, *crowd, initial="{A: 50, G: 1}")
    found = ms.first_passage(model, until="A >= 60", method="sde", seed=1)
    exact = ms.first_passage(make("A", *queue, initial="{A: 50}"), until="A >= 60").mean
    assert found.attrs["reference"] == "master"
    assert abs(found.mean - exact) < 4 * found.stderr + 0.03 * exact


def test_the_jumps_convict_a_large_model(make):
    with pytest.warns(
        ms.ResultWarning, match="the mean time is .* where the reference solution gives"
    ):
        ms.first_passage(
            independent_queues(make, 1),
            until="A >= 6 or B + C + D + E + F >= 1000",
            method="sde",
            seed=1,
        )


def test_a_scan_notes_it_where_it_matters(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scan = "{model: pairwise, methods: [sde], grid: {N: [20, 100000]}, steady_state: false, "
    scan += "residence: {until: m <= 0.2}, initial: {X1: 0.9 * N}}"
    run_scans(write("config.yaml", f"scans: {{a: {scan}}}"))
    rows = ms.read_table("results/scans/a/summary.parquet").set_index("N")
    assert set(rows["status"]) == {"ok"}
    assert "allow for an approximation error of" in rows.loc[20, "note"]
    assert not rows.loc[100_000, "note"]


def test_a_command_prints_it():
    said = command("simulate", "pairwise", "-N", 20, "--method", "sde", "--times", 20).stderr
    assert float(said.split("approximation_error: ")[1].split()[0]) > 0
