"""A number is right within its stated error, or it comes with a warning. A sound one gets none."""

import subprocess
import sys

import mesoscopic as ms
import numpy as np
import pytest
import textbook
from mesoscopic.model.system import prepare
from mesoscopic.problems.options import Options
from mesoscopic.problems.stationary import Stationary
from mesoscopic.progress import Forecast
from mesoscopic.solve import solve
from mesoscopic.validation.policy import Policy
from scipy import special
from support import assert_moments, run_scans
from textbook import law, moments

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SIMULATORS = ["ssa", "sde"]
SSA = {"method": "ssa", "seed": 1}
TOO_LARGE = {"validation": Policy(reference_states=(0,))}  # as if for the master equation


def warns(pattern):
    return pytest.warns(ms.ResultWarning, match=pattern)


class TestWhatHasNoEffect:
    def moran(self, make):
        births = law("B -> A", "r*A*B/(r*A+B)"), law("A -> B", "A*B/(r*A+B)")
        return make("A, B", *births, parameters="{r: 1.05, spare: 1}", initial="{A: 1}")

    def test_size_fills_a_closed_population_whose_rates_do_not_mention_it(self, make):
        start = ms.simulate(self.moran(make), 100, [0], seed=1)
        assert start[["A", "B"]].to_numpy().tolist() == [[1, 99]]

    def test_a_size_that_nothing_reads(self, make):
        with warns("size N = 100 has no effect"):
            ms.simulate(textbook.decay(make, 5), 100, [1], seed=1)

    def test_a_parameter_that_nothing_reads(self, make):
        model = self.moran(make).with_parameters({"spare": 3})
        with warns("parameter spare has no effect"):
            ms.first_passage(model, 10, until="A <= 0 or B <= 0")
        ms.first_passage(model, 10, until="A <= 0 or A >= spare")

    @pytest.mark.parametrize(
        ("method", "option", "value"),
        [
            ("ssa", "dt", 0.1),
            ("ssa", "boundary", "reflecting"),
            ("master", "duration", 10),
            ("fokker_planck", "replicates", 10),
        ],
    )
    def test_an_option_that_the_method_does_not_read(self, method, option, value):
        with warns(f"{option} has no effect on the method '{method}'"):
            ms.stationary("ternary", 40, method, **{option: value}, **textbook.seeded(method))

    def test_a_seed_for_a_solver_finds_no_fault_with_its_result(self):
        with pytest.warns(UserWarning, match="seed has no effect") as caught:
            assert ms.stationary("ternary", 10, seed=1).attrs["warnings"] == []
        assert caught[0].category is UserWarning and caught[0].filename == __file__

    def test_keys_of_a_scan(self, write):
        from mesoscopic.scans.config import load_config
        from mesoscopic.scans.grid import Grid
        from mesoscopic.scans.running.checks import check_scan

        scan = "{model: sis, grid: {N: [9]}, dt: 0.1, residence: {until: I <= 0, max_time: 5}"
        path = write("config.yaml", f"scans:\n  a: {scan}}}\n  b: {scan}, methods: [sde]}}")
        config, document = load_config([path], {})
        idle, read = (check_scan(Grid(name, config.scans[name], document)) for name in "ab")
        assert [message.split(", ")[2].split(":")[0] for message in idle] == [
            "scans.a.dt",
            "scans.a.residence.max_time",
        ]
        assert read == []


class TestTruncation:
    def test_both_basins_of_a_toggle_switch(self, make):
        frame = ms.stationary(textbook.toggle(make), 40)
        assert moments(frame, "m")[0] == pytest.approx(0, abs=1e-8)
        assert 0 < frame.attrs["truncation_error"] < 1e-9

    def test_a_far_basin_in_two_variables(self, make):
        births = law("0 -> X", "2 + 150 * X^8 / (25^8 + X^8)")
        model = make("X, Y", births, "X -> 0 @ 1", "Y -> 0 @ 1", law("0 -> Y", 1), initial="{X: 0}")
        n = np.arange(400.0)
        logs = np.cumsum(np.log((2 + 150 * n**8 / (25**8 + n**8)) / (n + 1)))
        mean = special.softmax(np.append(0, logs))[:-1] @ n
        assert mean > 140
        assert moments(ms.stationary(model), "X")[0] == pytest.approx(mean, rel=1e-9)

    def test_a_far_basin_holds_up_a_passage(self, make):
        births = law("0 -> X", "2 + 900 * X^8 / (60^8 + X^8)")
        model = make("X", births, "X -> 0 @ 1", initial="{X: 1}")
        n = np.arange(1.0, 2000)
        logs = np.cumsum(np.log((2 + 900 * n**8 / (60**8 + n**8)) / (n + 1)))
        expected = np.exp(special.logsumexp(np.append(0, logs)))
        assert expected > 1e50
        assert ms.first_passage(model, until="X <= 0").mean == pytest.approx(expected, rel=1e-8)

    def test_a_tail_that_falls_as_a_power(self, make):
        frame = ms.stationary(textbook.power_tail(make, 3.5))
        error = frame.attrs["truncation_error"]
        assert error < 2e-5 and moments(frame, "A") == pytest.approx([2 / 3, 50 / 9], rel=error)

    def test_an_infinite_variance(self, make):
        with warns("tail falls so slowly.*infinite"):
            ms.stationary(textbook.power_tail(make, 2.5))

    def test_an_observable_that_weighs_the_tail(self, make):
        model = make("X", law("0 -> X", 5), "X -> 0 @ 1", observables="{e: 3^X}", initial="{X: 0}")
        expected = [np.exp(10), np.exp(40) - np.exp(20)]
        assert moments(ms.stationary(model), "e") == pytest.approx(expected, rel=1e-8)


class TestMixing:
    def test_a_toggle_switch_that_never_switches(self, make):
        with warns("have not mixed.*R-hat"):
            ms.stationary(textbook.toggle(make), 20, "ssa", seed=1)

    @pytest.mark.parametrize("method", SIMULATORS)
    def test_deep_basins(self, method):
        model = ms.load_model("ternary").with_parameters({"h": 0.5})
        with warns("have not mixed.*R-hat"):
            ms.stationary(model, 400, method, initial={"X1": 350}, seed=1)
        with warns("no run visited the basin of .* X1 = 45"):
            ms.stationary(model, 400, method, initial={"X1": 350}, seed=1, replicates=1)

    @pytest.mark.parametrize("method", SIMULATORS)
    def test_a_slow_mode_beside_a_fast_one(self, method, make):
        with warns("about 670 to relax.*days.*'master'"):
            ms.stationary(textbook.fast_and_slow(make), 30, method, seed=1)

    def test_basins_that_switch_now_and_then_get_a_longer_run(self):
        model = ms.load_model("ternary").with_parameters({"h": 0.5})
        frame = ms.stationary(model, 40, "ssa", initial={"X1": 40}, seed=1)
        assert frame.attrs["duration"] > 2000 and frame.attrs["r_hat"] < 1.02
        assert moments(frame, "m") == pytest.approx(
            moments(ms.stationary(model, 40), "m"), abs=0.02
        )

    def test_a_scan_judges_species_that_no_observable_shows(self, write, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        majority = "2 A + B -> 3 A @ 0.5, 2 B + A -> 3 B @ 0.5, 'A <-> B @ 0.05, 0.05'"
        text = f"species: [A, B]\nreactions: [{majority}]\nobservables: {{order: abs(A - B) / N}}"
        write("model.yaml", text)
        scan = "{model: model.yaml, methods: [ssa], grid: {N: [20, 400]}}"
        run_scans(write("config.yaml", f"scans: {{a: {scan}}}"))
        summary = ms.read_table("results/scans/a/summary.parquet")
        assert summary.groupby("N")["status"].first().to_dict() == {20: "ok", 400: "unconverged"}

    def test_excursions_to_where_the_flow_is_slow_but_has_no_basin(self, make):
        """With this seed, a run of the first default length sees none of the long ones."""
        made = law("0 -> A", "0.835 + 15 * A^4 / (9.35^4 + A^4)")
        model = make("A", made, "A -> 0 @ 1", initial="{A: 1}")
        _, variance = moments(ms.stationary(model), "A")
        found = ms.stationary(model, None, "ssa", seed=91)
        assert moments(found, "A")[1] == pytest.approx(variance, rel=0.07)
        with warns("missed rare, long excursions: the variance of A"):
            ms.stationary(model, None, "ssa", seed=91, duration=162)

    def test_a_tail_that_no_run_can_sample(self, make):
        with warns("values rarely seen"):
            ms.stationary(textbook.power_tail(make, 3.5), None, "ssa", seed=1)


class TestRareBursts:
    """Bursts of 1,000 make half of the variance, and a default run meets about 0.1 of them."""

    def bursty(self, make, size=1000, background=1):
        arrivals = law("0 -> X", background), law(f"0 -> {size} X", 2e-6 * background)
        return make("X", *arrivals, "X -> 0 @ 1", initial=f"{{X: {background}}}")

    @pytest.mark.parametrize("method", ["ssa", "tau_leap"])
    @pytest.mark.parametrize("how", [{}, TOO_LARGE])
    def test_a_stationary_variance(self, method, how, make):
        with warns(r"0 -> 1000 X adds to the variance of X, but fires only about 0\.1"):
            ms.stationary(self.bursty(make), None, method, seed=1, **how)

    def test_a_spectrum(self, make):
        with warns("adds to the variance of X"):
            ms.spectrum(self.bursty(make), None, "X", [0, 1], "ssa", seed=1, replicates=16)

    def test_the_duration_that_it_advises_gives_the_variance(self, make):
        model = self.bursty(make, 200, 3)
        with warns("Raise duration to") as said:
            ms.stationary(model, None, "ssa", seed=1)
        duration = float(str(said[0].message).split("duration to ")[1].split(". ")[0])
        found = ms.stationary(model, None, "ssa", seed=1, duration=duration)
        assert moments(found, "X")[1] == pytest.approx(3 + 6e-6 * 200 * 201 / 2, abs=0.02)

    def test_one_that_adds_nothing(self, make):
        ms.stationary(self.bursty(make, 10), None, "ssa", seed=1, **TOO_LARGE)

    def test_a_diffusion_has_their_variance_but_not_their_shape(self, make):
        unaided = Policy(reference_states=(0,), reference_bursts=0)
        with warns("X changes in jumps of about"):
            ms.stationary(self.bursty(make, 1000, 10**5), None, "sde", seed=1, validation=unaided)


class TestRareExcursions:
    """Once in a million passages, an individual strays into C for a very long time."""

    def stiff(self, make, rate=1):
        reactions = "A <-> B @ 1e7, 1e7", f"B <-> C @ {rate}, 1"
        return make("A, B, C", *reactions, initial="{A: 2, B: 2, C: 0}")

    @pytest.mark.parametrize("method", ["ssa", "tau_leap"])
    def test_a_mean_time_that_no_run_shows(self, method, make):
        with warns("missed a rare, slow excursion: the mean time"):
            ms.first_passage(self.stiff(make), until="A >= 4", method=method, seed=1)

    def test_the_time_to_an_outcome(self, make):
        ends = {"all A": "A >= 4", "all B": "B >= 4"}
        with warns("missed a rare, slow excursion: the mean time to"):
            ms.outcomes(self.stiff(make, 10), None, ends, "ssa", seed=1)

    @pytest.mark.parametrize("method", SIMULATORS)
    def test_a_deep_basin_behind_the_start_in_a_model_too_large_to_solve(self, method):
        model = ms.load_model("ternary").with_parameters({"h": 0.5})
        asked = {"size": 400, "until": "X1 >= 330", "initial": {"X1": 270}}
        exact = ms.first_passage(model, **asked).mean
        asked |= TOO_LARGE
        with warns("excursion: one that strayed to X1 = 45"):
            assert ms.first_passage(model, **asked, method=method, seed=1).mean < exact / 100
        ms.first_passage(model, **asked | {"until": "abs(X1 - 200) >= 130"}, method=method, seed=1)

    def test_a_slow_reaction_in_a_model_too_large_to_solve(self, make):
        model, how = self.stiff(make), SSA | TOO_LARGE
        with warns("excursion: one that strayed to .* C = [1-9]"):
            ms.first_passage(model, until="A >= 4", **how)
        with warns("excursion: one that strayed"):
            ms.outcomes(model, None, {"all A": "A >= 4", "all B": "B >= 4"}, **how)
        ms.first_passage(model, until="A <= 0", **how)

    def test_one_that_cannot_hold_up_the_passage(self, make):
        model = self.stiff(make)
        found, exact = (ms.first_passage(model, until="A <= 0", **how) for how in (SSA, {}))
        assert found.mean == pytest.approx(exact.mean, abs=4 * found.stderr)


class TestTheStep:
    def test_an_orbit_keeps_its_invariant(self, make):
        model = textbook.predator_and_prey(make)
        paths = ms.simulate(model, 10**9, np.arange(0, 201, 20), "sde", seed=1, replicates=8)
        x, y = paths["X"] / 1e9, paths["Y"] / 1e9
        assert np.abs(x - np.log(x) + y - np.log(y) - (1.5 + np.log(2))).max() < 3e-3

    def test_a_huge_count_decays_within_its_noise(self, make):
        paths = ms.simulate(textbook.decay(make, 1e12), None, [1], "sde", seed=1, replicates=2000)
        assert_moments(paths["A"], 1e12 / np.e, 1e12 / np.e * (1 - 1 / np.e))

    def test_a_coarse_step_is_named_with_a_sound_one(self, make):
        with warns(r"dt = 0.01 is too coarse.*Use dt = [\d.e-]+ or less"):
            ms.simulate(textbook.decay(make, 1e12), None, [1], "sde", seed=1, dt=0.01)
        ms.simulate(textbook.decay(make, 1e4), None, [1], "sde", seed=1, dt=0.01)

    def test_early_samples_have_their_full_variance(self, make):
        times = np.array([0.0013, 0.0031, 5])
        paths = ms.simulate(textbook.decay(make, 1e5), None, times, "sde", seed=1, replicates=4000)
        left = np.exp(-times)
        assert_moments(paths["A"].to_numpy().reshape(-1, 3), 1e5 * left, 1e5 * left * (1 - left))

    def test_a_passage_much_shorter_than_the_relaxation_time(self, make):
        model = textbook.decay(make, 10**7)
        result = ms.first_passage(model, until="A <= 9.99e6", method="sde", seed=1)
        assert result.mean == pytest.approx(-np.log(0.999), rel=0.005)

    def test_a_goal_within_the_noise_of_one_step(self, make):
        model = make("A", law("0 -> A", "10000"), "A -> 0 @ 1", initial="{A: 10000}")
        ends = {"up": "A >= 10005", "down": "A <= 9800"}
        found = ms.outcomes(model, None, ends, "sde", seed=1).set_index("outcome")
        exact = ms.outcomes(model, None, ends).set_index("outcome")
        gap = abs(found["probability"] - exact["probability"])
        assert (gap < 4 * found["stderr"]).all()
        with warns("too coarse for so near a target"):
            ms.outcomes(model, None, ends, "sde", seed=1, dt=0.005)


class TestTheDiffusionApproximation:
    def test_a_goal_that_the_diffusion_meets_at_once(self, make):
        model = make(
            "A, B", law("0 -> A", "500"), "A -> B @ 1", "B -> 0 @ 1", initial="{A: 500, B: 500}"
        )
        with warns("target is only one jump away"):
            ms.first_passage(model, until="A + B > 1000", method="sde", seed=1)

    def test_bursts_reach_zero_from_further_away(self, make):
        model = make(
            "A", law("0 -> A", "0.8"), law("0 -> 3 A", "4.2"), "A -> 0 @ 0.86", initial="{A: 4}"
        )
        with warns("too few copies"):
            ms.transient(model, None, [0.7, 1.4], "sde", seed=1, **TOO_LARGE)

    def test_a_gene_with_one_copy(self, make):
        exact = moments(ms.stationary(textbook.single_gene(make)), "P")
        assert exact == pytest.approx([33.3333, 2190.83], rel=1e-5)
        with warns("does not hold.*'master' or 'ssa'"):
            ms.stationary(textbook.single_gene(make), None, "sde", seed=1)

    def test_the_same_with_too_many_states_to_solve(self, make):
        model = textbook.single_gene(make, made=1e5)
        with warns("not hold: G has too few copies"):
            ms.simulate(model, None, [0, 300], "sde", seed=1)
        with warns("not hold: G has too few copies"):
            ms.first_passage(model, until="P >= 5e4", method="sde", seed=1, replicates=64)

    def test_an_outbreak_from_one_case(self):
        model = ms.load_model("sis").with_parameters({"beta": 4})
        with warns("I multiplies from a few copies"):
            ms.simulate(model, 10**5, [10], "sde", seed=1, initial={"I": 1})
        ms.simulate(model, 10**5, [10], "sde", seed=1, initial={"I": 100})

    def test_a_switching_time_by_fokker_planck(self):
        model = ms.load_model("ternary").with_parameters({"h": 0.5})
        with warns("does not hold: the mean time"):
            ms.first_passage(
                model, 400, until="m <= -0.7", initial={"X1": 350}, method="fokker_planck"
            )

    def test_a_rare_species_in_a_huge_group(self, make):
        with warns("does not hold"):
            ms.stationary(make("A, B", "A <-> B @ 1, 1e-9"), 10**9, "fokker_planck")

    @pytest.mark.parametrize("size", [10**9, 10**14])
    def test_fokker_planck_needs_no_lattice(self, size):
        frame = ms.stationary("pairwise", size, "fokker_planck")
        assert moments(frame, "m")[1] == pytest.approx(1.008 / (1 + 0.008 * size), rel=1e-4)
        assert frame.attrs["binned_from"] == 0 and frame["X1"].diff().nunique() == 1

    def test_both_basins_of_a_huge_group(self):
        mean, variance = moments(ms.stationary("ternary", 10**9, "fokker_planck"), "m")
        assert abs(mean) < 1e-6 and variance == pytest.approx(1 - 0.2 / 0.21, rel=1e-5)

    def test_a_passage_in_a_huge_group(self):
        question = {"until": "m <= 0.5", "initial": {"X1": 9e8}, "method": "fokker_planck"}
        mean = ms.first_passage("pairwise", 10**9, **question).mean
        assert mean == pytest.approx(np.log(0.8 / 0.5) / 0.008, rel=1e-4)


class TestLongWork:
    def test_hours_of_events_are_announced_in_seconds(self, write):
        model = write("model.yaml", "{species: [A], reactions: [A -> 0 @ 1], initial: {A: 1e12}}")
        call = [sys.executable, "-m", "mesoscopic", "simulate", model, "--times", "1"]
        with subprocess.Popen(call, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as run:
            said = next(line for line in run.stderr if b"warning" in line).decode()
            run.kill()
        assert ("hours" in said or "minutes" in said) and "'sde'" in said

    @pytest.mark.parametrize(("pace", "told"), [(1e-4, ["2.8 hours"]), (1e-2, [])])
    def test_the_forecast_follows_the_pace_and_speaks_once(self, pace, told):
        now, said = [100.0], []
        forecast = Forecast(lambda fraction: None, "", said.append, lambda: now[0])
        for _ in range(50):
            forecast(pace)
            now[0] += 1
        assert [message.split("about ")[1].rstrip(". ") for message in said] == told

    @pytest.mark.parametrize("size", [30, 60])
    def test_a_solver_reports_its_progress(self, size, make):

        cycle, steps = make("A, B, C", "A -> B @ 1", "B -> C @ 2", "C -> A @ 3"), []
        solve(Stationary(prepare(cycle, size)), "master", Options(progress=steps.append))
        assert len(steps) > 10 and sum(steps) == pytest.approx(1)
