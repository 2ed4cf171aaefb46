"""What the questions, their methods and their validation recommend is done here, and works."""

import re
from ast import literal_eval

import mesoscopic as ms
import numpy as np
import pytest
from following import Call, case, follow, hear, methods_named, model, sbml
from mesoscopic.validation.policy import Policy
from pytest import approx
from support import sigmas
from textbook import law, moments, seeded

SSA, SDE = ({"method": name, "seed": 1} for name in ("ssa", "sde"))


def arrivals(rate, *others, start=None, **sections):
    """Each stays for a time of 1, so that the count is Poisson with the mean `rate`."""
    initial = {"A": rate if start is None else start}
    return model("A", law("0 -> A", rate), "A -> 0 @ 1", *others, initial=initial, **sections)


def decay(count):
    return model("A", "A -> 0 @ 1", initial={"A": count})


def has_mean(name, mean, **within):
    return lambda found: moments(found, name)[0] == approx(mean, **within)


def takes(time, bias=1e-6):
    return lambda found: abs(found.mean - time) <= sigmas() * found.stderr + bias * time


def harmonic(low, high):
    """The mean time for a decay from `high` to `low`."""
    return (1 / np.arange(low + 1, high + 1)).sum()


def by_name(found):
    """The first method that the message names."""
    method = methods_named(found.string)[0]
    return {
        "method": method,
        "seed": None,
        "duration": None,
        "replicates": None,
        "burn_in": None,
    } | seeded(method)


def step_named(found):
    """The shortest, if several causes each name one."""
    return {"dt": min(map(float, re.findall(r"Use dt = (\S+)", found.string)))}


VOTER = model("A, B", "A + B -> 2 A @ 1", "A + B -> 2 B @ 1")
BIRTHS = model("A", "A -> 2 A @ 1", initial={"A": 20})
CHECKED = model("A", "A -> 2 A @ 1", law("A -> 0", "A*(A-1)/50"), initial={"A": 20})
SEASONS = arrivals("20*(1 + sin(time))", start=20)
CULLED = sbml({"A": 20}, [({}, {"A": 1}, "20"), ({"A": 1}, {}, "A")], events=[("A>25", {"A": "9"})])
# From (1, 0), whichever of the two happens first is for good.
FORK = model("A, B, C", "A -> B @ 1", "A -> C @ 3", initial={"A": 1, "B": 0, "C": 0})
SLOW_TAIL = model("A", law("0 -> A", "A + 1"), law("A -> 0", "A + 2.5"), initial={"A": 0})
WALK = model("A", "A -> 2 A @ 1", "A -> 0 @ 1", initial={"A": 1})
FORKED = Call(ms.first_passage, model=FORK, size=1, until="B >= 1")
EITHER = {"until": "B >= 1 or C >= 1"}
DYING = Call(ms.stationary, model="sis", size=30)
STEADY = Call(ms.stationary, model=arrivals(20))
PATH = Call(ms.simulate, model=arrivals(20), times=[0, 1], seed=1)
LAGGED = Call(ms.autocorrelation, model=arrivals(20), observable="A", lags=[1])
DECAYED = Call(ms.first_passage, model=decay(20), until="A <= 0")
DIAGRAM = Call(ms.bifurcation, model="sis", parameter="beta", between=(0.5, 2))
STRAYING = Call(
    ms.first_passage,
    model=model("A, B, C", "A <-> B @ 1e7, 1e7", "B <-> C @ 1, 1"),
    size=4,
    initial={"A": 2, "B": 2, "C": 0},
    until="A >= 4",
    validation=Policy(reference_states=(0,)),
    **SSA,
)
OTHER_QUESTION = [
    case(
        "Ask for the first passage to that state, or for the quasi-stationary",
        DYING,
        {"quasi": True},
        {"ask": ms.first_passage, "until": "I <= 0"},
    ),
    case(
        "absorbed for good.*For that, use the method",
        DYING.but(**SDE, size=60),
        lambda found: by_name(found) | {"quasi": True},
    ),
    case(
        "closed classes.*quasi=True or --quasi., or start inside one class",
        Call(ms.stationary, model=VOTER, size=10),
        {"quasi": True},
        then=lambda found: found["probability"].to_numpy() == approx([1 / 9] * 9),
    ),
    case(
        "or start inside one class",
        Call(
            ms.stationary,
            model=model(
                "A, B, C, D, E",
                *("A -> B @ 1", "A -> D @ 1", "B <-> C @ 1, 1", "D <-> E @ 1, 1"),
                initial={"A": 1, "B": 0, "C": 0, "D": 0, "E": 0},
            ),
            size=1,
        ),
        {"initial": {"A": 0, "B": 1}},
        then=has_mean("B", 0.5),
    ),
    case(
        "conditional on survival .quasi=True or --quasi., or for its paths or its outcomes",
        DYING.but(ms.autocorrelation, lags=[1]),
        {"quasi": True},
        DYING.but(ms.simulate, times=[1]),
        DYING.but(ms.outcomes),
    ),
    case(
        "runs were absorbed for good.*Ask for quasi=True",
        Call(
            ms.stationary,
            model=model("A", law("0 -> A", "9*(A>1)"), law("A -> 0", "A*(A>1)"), initial={"A": 9}),
            **SSA,
        ),
        {"quasi": True},
    ),
    case(
        "nothing fluctuates conditional on survival. Ask for the paths or the outcomes",
        LAGGED.but(model=decay(5), quasi=True),
        Call(ms.simulate, model=decay(5), times=[1]),
        Call(ms.outcomes, model=decay(5)),
    ),
    case(
        "no reaction can happen in the initial state. Start from another",
        DYING.but(quasi=True, initial={"I": 0}),
        {"initial": {"I": 1}},
    ),
    case(
        "do(es)? not converge.*Ask for the first passage to absorption",
        Call(ms.stationary, model=model("A", law("A -> 0", "A > 0"), initial={"A": 3}), quasi=True),
        {"ask": ms.first_passage, "quasi": None, "until": "A <= 0"},
        then=takes(3),
    ),
    case(
        "chances of survival do not converge|does not converge.*first passage to absorption",
        LAGGED.but(model=model("A", law("A -> 0", "A > 0"), initial={"A": 3}), quasi=True),
        DECAYED.but(model=model("A", law("A -> 0", "A > 0"), initial={"A": 3})),
        then=takes(3),
    ),
    case(
        "Replace time by a parameter, or ask for `transient`",
        STEADY.but(model=SEASONS),
        {"model": arrivals("20*(1 + sin(phase))", start=20, parameters={"phase": 0})},
        {"ask": ms.transient, "times": [1]},
    ),
    case(
        "Leave the observable out, or ask for `simulate` or `transient`",
        STEADY.but(model=arrivals(20, observables={"dose": "A * time"})),
        {"model": arrivals(20)},
        {"ask": ms.simulate, "times": [1]},
        {"ask": ms.transient, "times": [1]},
    ),
    case(
        "has events.*cannot follow. Use a model without events",
        STEADY.but(model=CULLED),
        {"model": arrivals(20)},
        by_name,
    ),
    case(
        r"but you can `simulate` by the method '(\w+)'",
        STEADY.but(model=SEASONS),
        lambda found: PATH.but(model=SEASONS, method=found[1]),
    ),
    case(
        "Add a reaction that checks its growth, or follow it with simulate",
        STEADY.but(model=BIRTHS),
        {"model": CHECKED},
        {"ask": ms.simulate, "times": [1]},
    ),
    case(
        "Add a reaction that checks growth at large counts, or use quantiles",
        STEADY.but(model=SLOW_TAIL),
        {"model": SLOW_TAIL.edited("reactions:", f"reactions:\n  - {law('A -> 0', 'A^2/100')}")},
        slow=True,
    ),
    case(
        "rests anywhere on a line. Follow it with simulate, or ask for outcomes",
        Call(ms.bifurcation, model="sir", parameter="beta", between=(1, 2)),
        Call(ms.simulate, model="sir", size=20, times=[1]),
        Call(ms.outcomes, model="sir", size=20),
    ),
    case(
        "has no equation of its own.*Use `(stationary)",
        Call(lambda: ms.derive("four_directions").modes("mx")),
        lambda found: Call(getattr(ms, found[1]), model="four_directions", size=5),
        slow=True,
    ),
]
CONDITIONS = [
    case("trapped at.*Add that outcome with `or`", FORKED, EITHER, then=takes(1 / 4)),
    case(
        "Add that outcome to the condition with `or`", FORKED.but(**SSA), EITHER, then=takes(1 / 4)
    ),
    case(
        "meets the condition. Check its threshold",
        DECAYED.but(until="A < 0"),
        {"until": "A <= 0"},
        then=takes(harmonic(0, 20)),
    ),
    case(
        "is not a condition. Write one like '(.*)'",
        Call(ms.first_passage, model="pairwise", size=30, until="X1"),
        lambda found: {"until": found[1]},
    ),
    case(
        "has no absorbing state.*as in ends=(.*})",
        Call(ms.outcomes, model="pairwise", size=100),
        lambda found: {"ends": literal_eval(found[1])},
        then=lambda found: found["probability"].tolist() == approx([0.5, 0.5]),
    ),
    case(
        "a diffusion never stops.*as in ends=(.*})",
        Call(ms.outcomes, model=decay(20), **SDE),
        by_name,
        lambda found: by_name(found) | {"ends": literal_eval(found[1])},
        then=lambda found: found["mean_time"][0] == approx(harmonic(0, 20)),
    ),
    case(
        "an event may revive any state, so the outcomes must be named",
        Call(ms.outcomes, model=CULLED, **SSA),
        {"ends": {"low": "A <= 10"}},
    ),
    case(
        "ends must name conditions, as (.*}) does.*Leave it out",
        Call(ms.outcomes, model=decay(5), ends="A <= 0"),
        lambda found: {"ends": literal_eval(found[1])},
        {"ends": None},
    ),
    case(
        "Make the conditions exclude each other",
        Call(ms.outcomes, model=FORK, size=1, ends={"b": "B >= 1", "any": "A <= 0"}),
        {"ends": {"b": "B >= 1", "other": "A <= 0 and B <= 0"}},
        then=lambda found: found["probability"].tolist() == approx([1 / 4, 3 / 4]),
    ),
    case(
        "Add an end at a large count",
        Call(ms.outcomes, model=WALK, ends={"lost": "A <= 0"}),
        {"ends": {"lost": "A <= 0", "large": "A >= 100"}},
        then=lambda found: found["probability"].tolist() == approx([0.99, 0.01]),
        slow=True,
    ),
    case(
        "Give it a value there with `if`",
        LAGGED.but(model=arrivals(2, observables={"x": "A / A^2"}), observable="x"),
        {"model": arrivals(2, observables={"x": "'if(A > 0, 1 / A, 0)'"}).edited('"', "")},
    ),
    case(
        "never changes in the steady state.*Choose another",
        LAGGED.but(model=arrivals(20, observables={"x": "A >= 0"}), observable="x"),
        {"observable": "A"},
        then=lambda found: found["value"][0] == approx(np.exp(-1)),
    ),
]
RUNS = [
    case(
        "runs had not arrived, so the mean is unknown. Raise max_time",
        DECAYED.but(**SSA, max_time=1),
        {"max_time": 100},
        then=takes(harmonic(0, 20)),
    ),
    case(
        "the survival after that is unknown. Raise max_time",
        Call(lambda max_time: DECAYED.but(**SSA, max_time=max_time)().survival([5]), max_time=3),
        {"max_time": 100},
        then=lambda found: found[0] == approx(1 - (1 - np.exp(-5)) ** 20, abs=sigmas() / 96),
    ),
    case(
        "had not ended by time.*Raise max_time, or add an outcome for where they are",
        Call(ms.outcomes, model=decay(20), ends={"lost": "A <= 0"}, max_time=4, **SSA),
        {"max_time": 100},
        {"ends": {"lost": "A <= 0", "few": "A == 10"}},
    ),
    case(
        "it lasts 2, and the model takes about.*Raise duration and burn_in",
        STEADY.but(**SSA, duration=2, burn_in=1),
        {"duration": 200, "burn_in": 20},
        by_name,
        then=has_mean("A", 20, abs=sigmas() * np.sqrt(2 * 20 / 200 / 128)),
    ),
    case(
        "have not mixed.*Raise duration and burn_in",
        Call(ms.stationary, model="ternary", size=200, duration=1000, replicates=2, **SSA),
        {"duration": 300_000, "burn_in": 1000},
        then=has_mean("m", 0, abs=0.05),
    ),
    case(
        "too few runs outlived a full burn-in. Add replicates",
        DYING.but(quasi=True, **SSA, replicates=32),
        {"replicates": 3200},
    ),
    case(
        "show no stationary distribution. Add replicates",
        DYING.but(size=15, quasi=True, **SSA, replicates=2),
        {"replicates": 50_000},
    ),
    case(
        "only . of 128 runs survived to the end. Add replicates, or shorten burn_in and duration",
        DYING.but(ms.autocorrelation, size=50, lags=[1], quasi=True, **SSA, duration=2000),
        {"duration": 60, "burn_in": 20},
    ),
    case(
        "too short to resolve the spectrum near the frequency 0. Raise duration",
        Call(ms.spectrum, model=arrivals(20), frequencies=[0], duration=12, replicates=2000, **SSA),
        {"duration": 600, "replicates": 128},
        then=lambda found: found["power"][0] == approx(40, abs=sigmas() * found["stderr"][0]),
    ),
    case(
        r"Ask for lower frequencies, or set duration=([\d.]+\d)",
        Call(ms.spectrum, model=arrivals(20), frequencies=[900], **SSA, replicates=48),
        {"frequencies": [30]},
        lambda found: {"duration": float(found[1])},
        slow=True,
    ),
    case(
        r"Ask for lower frequencies, or set dt=([\d.]+\d)",
        Call(ms.spectrum, model=arrivals(200), frequencies=[60], method="sde", seed=1, dt=0.05),
        lambda found: {"dt": float(found[1])},
        slow=True,
    ),
    case(
        r"Ask for lower frequencies\. ",
        Call(ms.spectrum, model=arrivals(20), frequencies=[3000], **SSA, replicates=48),
        {"frequencies": [30]},
        slow=True,
    ),
    case(
        "Ask for the survival curve, which a rare run hardly moves",
        STRAYING,
        lambda _: Call(hear(STRAYING)[0].survival, times=[1e-7]),
    ),
    case(
        "or raise max_count",
        PATH.but(model=BIRTHS, times=[11], max_count=300),
        {"max_count": 1e7},
        {"times": [1]},
        {"model": CHECKED},
    ),
    case(
        "checks the growth, stop earlier, or raise max_count",
        Call(ms.simulate, model=BIRTHS, times=[4], max_count=300, method="mean_field"),
        {"max_count": 1e5},
        {"times": [1]},
        {"model": CHECKED},
    ),
    case(
        "dt has no effect on the method 'ssa'. Leave it out, or use '(sde)'",
        PATH.but(model=arrivals(1000), dt=0.01),
        {"dt": None},
        lambda found: {"method": found[1]},
    ),
]
STEPS = [
    case(
        r"this model at this size. Use dt = (\S+) or less, or leave it out",
        PATH.but(model=decay(10**8), **SDE, dt=0.2),
        step_named,
        {"dt": None},
        then=lambda found: found["A"][1] == approx(1e8 / np.e, abs=sigmas(2) * 4823),
    ),
    case(
        r"the first sample times. Use dt = (\S+) or less",
        PATH.but(model=arrivals(1000), **SDE, times=[0.003, 1], dt=0.01),
        step_named,
        {"dt": None},
    ),
    case(
        r"so near a target. Use dt = (\S+) or less",
        Call(
            ms.outcomes,
            model=arrivals(10_000),
            ends={"up": "A >= 10015", "down": "A <= 9900"},
            **SDE,
            dt=0.01,
            replicates=500,
        ),
        step_named,
        {"dt": None},
    ),
    case(
        r"so short a passage. Use dt = (\S+) or less",
        DECAYED.but(model=decay(10**6), until="A <= 990000", **SDE, dt=0.001),
        step_named,
        {"dt": None},
        then=takes(harmonic(990_000, 10**6), bias=0.03),
    ),
    case(
        r"so quick an outcome. Use dt = (\S+) or less",
        Call(ms.outcomes, model=decay(10**6), ends={"less": "A <= 990000"}, **SDE, dt=0.001),
        step_named,
        {"dt": None},
        then=lambda found: found["mean_time"][0] == approx(harmonic(990_000, 10**6), rel=0.03),
    ),
    case(
        "steps of the SDE.*Take a longer dt or a shorter run",
        PATH.but(model=arrivals(1000), **SDE, dt=1e-13),
        {"dt": 0.01},
        {"times": [1e-10]},
    ),
]
APPROXIMATIONS = [
    case(pattern, call, by_name, then=then)
    for pattern, call, then in [
        (
            "approximation does not hold",
            STEADY.but(model=arrivals(0.2, "0 -> 9 A @ 0.1", start=0), size=1, **SDE),
            has_mean("A", 1.1),
        ),
        (
            "linear noise approximation does not hold",
            STEADY.but(model=arrivals(1), method="linear_noise"),
            has_mean("A", 1),
        ),
        (
            "leaves out switches between them",
            Call(ms.stationary, model="ternary", size=200, method="linear_noise"),
            has_mean("m", 0, abs=1e-9),
        ),
        (
            "to first order the observable does not vary",
            LAGGED.but(
                model=arrivals(20, observables={"x": "(A - 20)^2"}),
                observable="x",
                method="linear_noise",
            ),
            None,
        ),
        (
            "no count fluctuates at the stable fixed point",
            Call(
                ms.stationary,
                model=model("S, I", "S + I -> 2 I @ 0.5", "I -> S @ 1"),
                size=20,
                quasi=True,
                method="linear_noise",
            ),
            None,
        ),
        (
            "no stable fixed point, so there is nothing to expand about",
            Call(ms.stationary, model=VOTER, size=20, quasi=True, method="linear_noise"),
            has_mean("A", 10),
        ),
        (
            "the noise vanishes or a rate is undefined between lattice states",
            STEADY.but(
                model=arrivals("5 + 0 * A + ln(cos(6.283185307 * A))", start=5),
                method="fokker_planck",
            ),
            has_mean("A", 5),
        ),
    ]
]
MEAN_FIELD = [
    case(
        "does not depend on N. Vary another parameter",
        DIAGRAM.but(parameter="N", between=(10, 20)),
        DIAGRAM,
        then=lambda found: found.points["value"].tolist() == approx([1]),
    ),
    case(
        "no rate of model depends on spare. Vary another",
        DIAGRAM.but(
            model=arrivals("k", start=1, parameters={"k": 1, "spare": 1}), parameter="spare"
        ),
        {"parameter": "k"},
    ),
    case(
        r"between must be two numbers, as (\(.*?\))",
        DIAGRAM.but(between=2),
        lambda found: {"between": literal_eval(found[1])},
    ),
    case(
        "so the fixed points depend on its size. Give a size",
        DIAGRAM.but(
            model=model("A, B", law("A -> B", "beta*A^2"), "B -> A @ 1", parameters={"beta": 1})
        ),
        {"size": 10},
    ),
    case(
        "the model gets absorbed.*Add a reaction that leaves the absorbing states",
        DIAGRAM.but(size=10),
        {
            "model": model(
                "S, I", "S + I -> 2 I @ beta", "I <-> S @ 1, 0.01", parameters={"beta": 1}
            )
        },
    ),
    case(
        "do not add up to N. Leave one species out of `initial`",
        DIAGRAM.but(
            model=(
                ZEALOTS := model(
                    "A, B, Z",
                    *("A <-> B @ 1, 1", "Z + B -> Z + A @ 1"),
                    parameters={"z": 0.2},
                    initial="{A: 0.4*N, B: 0.4*N, Z: z*N}",
                )
            ),
            parameter="z",
            between=(0.1, 0.3),
        ),
        {"model": ZEALOTS.edited(" B: 0.4*N,", "")},
    ),
    case(
        "Give a size, or write the starting counts as shares of N",
        DIAGRAM.but(
            model=(
                FIXED := model(
                    "A, B, Z",
                    *("A <-> B @ beta, 1", "Z + B -> Z + A @ 1"),
                    parameters={"beta": 1},
                    initial="{Z: 2}",
                )
            )
        ),
        {"size": 10},
        {"model": FIXED.edited("Z: 2", "Z: N/5")},
    ),
    case(
        "fix the size of the group. Give that size, or write them as shares of N",
        DIAGRAM.but(model=FIXED.edited("Z: 2", "A: 4, B: 4, Z: 2")),
        {"size": 10},
        {"model": FIXED.edited("Z: 2", "A: 0.4*N, B: 0.4*N, Z: 0.2*N")},
    ),
    case(
        r"or write max\(0, …\) under the root",
        Call(
            ms.simulate, model=arrivals("sqrt(1 - time)", start=1), times=[2], method="mean_field"
        ),
        {"model": arrivals("sqrt(max(0, 1 - time))", start=1)},
    ),
    case(
        "cannot be followed past time.*or stop earlier|without bound.*stop earlier",
        Call(ms.simulate, model=arrivals("A^2", start=2), times=[2], method="mean_field"),
        {"times": [0.5]},
        then=lambda found: found["A"][0] == approx(1 / (1 - np.exp(0.5) / 2)),
    ),
    case(
        "depends on rounding.*Stop earlier, or start elsewhere",
        Call(
            ms.simulate,
            method="mean_field",
            model=sbml({"A": 1 + 1e-13}, [({}, {"A": 1}, "3*A^2"), ({"A": 1}, {}, "2*A + A^3")]),
            times=[30],
        ),
        {"times": [5]},
        {"initial": {"A": 1.5}},
    ),
]
SIZES = [
    case(
        r"needs the system size N: give size=(\d+)",
        Call(ms.stationary, model="pairwise"),
        lambda found: {"size": int(found[1])},
    ),
    case(
        "too many states to list. Use a smaller size, or name one or two observables",
        Call(
            ms.stationary,
            model=model(
                "A, B, C, D, E, F", *(f"0 <-> {x} @ 1, 1" for x in "ABCDEF"), initial={"A": 1}
            ),
            size=10**4,
            method="linear_noise",
        ),
        {"observables": ["A"]},
        {"observables": ["A", "B"]},
        then=has_mean("A", 1e4),
    ),
    case(
        "past the limit.*Use a smaller size.*You can use",
        Call(ms.transient, model="four_directions", size=2000, times=[0.01]),
        {"size": 6},
        by_name,
        slow=True,
    ),
    case(
        "past the limit.*Ask for fewer, or stream them",
        PATH.but(times=range(10**4), replicates=10**5),
        {"replicates": 2, "times": range(10)},
    ),
    case(
        "too often in time: stop earlier",
        Call(ms.transient, model=arrivals("5*(sin(time) > 0)", start=1), times=[1e9]),
        {"times": [1]},
    ),
    case(
        r"times must be a list.*For example: times=(\[.*\])",
        PATH.but(times=[-1]),
        lambda found: {"times": literal_eval(found[1])},
    ),
    case("must not decrease.*Sort them", PATH.but(times=[2, 1]), {"times": [1, 2]}),
    case(
        r"as (\['m'\]) does.*Leave it out for the whole state",
        Call(ms.stationary, model="pairwise", size=5, observables=3),
        lambda found: {"observables": literal_eval(found[1])},
        {"observables": None},
    ),
    case(
        r"expected counts like (\{.*?\})",
        Call(ms.stationary, model="pairwise", size=50, initial=30),
        lambda found: {"initial": literal_eval(found[1])},
    ),
    case(
        r"unknown method.*Did you mean '(\w+)'",
        STEADY.but(method="Master equation"),
        lambda found: {"method": found[1]},
    ),
]


@pytest.mark.parametrize(
    "row", OTHER_QUESTION + CONDITIONS + RUNS + STEPS + APPROXIMATIONS + MEAN_FIELD + SIZES
)
def test_the_advice_works(row):
    follow(*row)
