"""Every question, with its answer put back into the original model's names and unit of time."""

import re
import warnings
from typing import NamedTuple

import mesoscopic as ms
import numpy as np
import pandas as pd
from mesoscopic.methods.table import methods_for
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.system import prepare
from mesoscopic.problems import questions as q
from mesoscopic.problems.options import Options
from mesoscopic.problems.passage import Residence
from mesoscopic.solve import solve
from mesoscopic.validation.policy import DEFAULT

TIMES = np.array([0.3, 1.1, 2.7])


def restored(case, table):
    return table.rename(columns={new: old for old, new in case.names.items()})


def species(case):
    return sorted(restored(case, pd.DataFrame(columns=case.model.species)))


def ends(case):
    return {"low": case.written(f"A <= {case.low}"), "high": case.written(f"A >= {case.high}")}


def ask(function, case, **given):
    return function(case.model, size=case.size, **case.where, **given)


def paths(case, **how):
    table = restored(case, ask(ms.simulate, case, times=TIMES / case.pace, **how))
    return table.assign(time=table["time"] * case.pace)


def stationary(case, **how):
    table = restored(case, ask(ms.stationary, case, **how))
    return table.set_index(species(case))[["probability", "stderr"]]


def marginal(case, **how):
    table = ask(ms.stationary, case, observables=case.written("share"), quasi=True, **how)
    return restored(case, table).round({"share": 9}).set_index("share")


def transient(case, **how):
    table = restored(case, ask(ms.transient, case, times=TIMES / case.pace, **how))
    table["time"] = (table["time"] * case.pace).round(9)
    return table.set_index(["time", *species(case)])[["probability", "stderr"]]


def first_passage(case, **how):
    found = ask(ms.first_passage, case, until=ends(case)["high"], **how)
    return pd.DataFrame({"mean": [found.mean], "stderr": found.stderr}) * case.pace


def survival(case, **how):
    found = ask(ms.first_passage, case, until=" or ".join(ends(case).values()), **how)
    stderr = 0.5 / len(found.times) ** 0.5 if len(found.times) else 0.0
    return pd.DataFrame({"survival": found.survival(TIMES / case.pace), "stderr": stderr})


def residence(case, method, **options):
    """Only scans ask this, so there is no function."""
    system = prepare(case.model, case.size, **case.where)
    targets = [parse_condition(system, text) for text in ends(case).values()]
    result = solve(Residence(system, targets), method, Options(**options), DEFAULT)
    result.report()
    return pd.DataFrame({"mean": [result.data.mean], "stderr": result.data.stderr}) * case.pace


def outcomes(case, **how):
    table = ask(ms.outcomes, case, ends=ends(case), **how)
    times = table[["mean_time", "mean_time_stderr"]].to_numpy() * case.pace
    return pd.DataFrame([*table[["probability", "stderr"]].values, *times], None, ["x", "stderr"])


def autocorrelation(case, **how):
    asked = {"observable": case.written("A"), "lags": TIMES / case.pace, "quasi": True}
    return ask(ms.autocorrelation, case, **asked, **how)[["value", "stderr"]]


def spectrum(case, **how):
    asked = {"observable": case.written("share"), "frequencies": TIMES * case.pace, "quasi": True}
    return ask(ms.spectrum, case, **asked, **how)[["power", "stderr"]] * case.pace


def in_order(table, *by):
    return table.iloc[np.lexsort(table[[*by[::-1]]].round(6).T.values)].reset_index(drop=True)


def phase_portrait(case, method):
    found = ask(ms.phase_portrait, case)
    law = restored(case, found.law)
    means = {f"mean {name}": law[name] @ law["probability"] for name in species(case)}
    return in_order(restored(case, found.fixed_points), *species(case)).assign(**means)


def bifurcation(case, method):
    """The special points, and the branches at each end: the steps between may differ."""
    name = case.written(case.parameter)
    value = case.model.parameters[name]
    found = ask(ms.bifurcation, case, parameter=name, between=(value / 2, 2 * value))
    table = restored(case, found.table())
    table["value"] /= value
    is_kept = table["value"].round(9).isin([0.5, 2]) | ~table["kind"].isin(["branch", "mode"])
    table = table[is_kept][["kind", "value", "share", "stability"]]
    return in_order(table.sort_values("kind"), "value", "share")


def derive(case, method):
    """The formulas' values at one state, in counts, and the fixed points."""
    found = ms.derive(case.model, method, size=case.size)
    old = [*restored(case, pd.DataFrame(columns=case.model.species))]
    size = float(found.symbols.size.subs("N", case.size or 1))
    counts = {name: 1.3 + i for i, name in enumerate(species(case))}
    values = {x: counts[name] / size for x, name in zip(found.variables, old, strict=True)}
    known = {"N": size} | dict(case.model.parameters)
    formulas = found.drift.row_join(found.diffusion)
    values |= {x: known[x.name] for x in formulas.free_symbols - set(values)}
    numbers = np.array(formulas.xreplace(values), float) * size / case.pace
    table = pd.DataFrame(numbers, old, ["drift", *old]).loc[species(case)]
    points = sorted(found.fixed_points, key=lambda p: p.observables[case.written("share")])
    decays = [point.eigenvalues.real.max() / case.pace for point in points]
    return table.assign(**{f"decay {i}": decay for i, decay in enumerate(decays)})


def fit(case, method):
    name = case.written(case.parameter)
    start = case.where.get("initial", {})
    found = ms.fit(case.model, case.series[1:], case.size, [name], method, initial=start)
    table = found.parameters.reset_index(drop=True).rename(columns={"stderr": "spread"})
    return (table / case.model.parameters[name]).assign(log_likelihood=found.log_likelihood)


QUESTIONS = {
    paths: methods_for(q.PATHS),
    stationary: methods_for(q.STATIONARY),
    marginal: methods_for(q.STATIONARY),
    transient: methods_for(q.TRANSIENT),
    first_passage: methods_for(q.FIRST_PASSAGE),
    survival: methods_for(q.SURVIVAL),
    residence: methods_for(q.RESIDENCE),
    outcomes: methods_for(q.OUTCOMES),
    autocorrelation: methods_for(q.AUTOCORRELATION),
    spectrum: methods_for(q.SPECTRUM),
    phase_portrait: ["mean_field"],
    bifurcation: ["mean_field"],
    derive: ["system_size", "chemical_langevin"],
    fit: ["master", "diffusion", "linear_noise"],
}
SAMPLED = ("ssa", "tau_leap", "sde")
NEVER_REFUSE = ("master", "ssa", "mean_field", "system_size", "chemical_langevin")
FROM_A_START = (paths, transient, first_passage, survival, outcomes)


def solved(*but):
    """Each question with each method that draws no random numbers."""
    pairs = [(question, method) for question in QUESTIONS for method in QUESTIONS[question]]
    return [pair for pair in pairs if pair[1] not in SAMPLED and not {*pair} & {*but}]


def sampled(*methods):
    return [(ask, method) for ask in QUESTIONS for method in QUESTIONS[ask] if method in methods]


class Answer(NamedTuple):
    table: pd.DataFrame | None
    """None if the question was refused."""
    messages: list[str]


def answer(case, question, method):
    runs = {"seed": 1, "threads": 1} if method in SAMPLED else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table, refusal = question(case, method=method, **runs), []
        except ms.InputError as error:
            table, refusal = None, [str(error)]
    return Answer(table, [str(warning.message) for warning in caught] + refusal)


def gist(message, names):
    """Without the names and the numbers, or the evidence that follows a colon."""
    message = re.sub(r": .*?\. (?=[A-Z])", ". ", message)
    words = re.findall(r"[^\W\d]\w*", re.sub(r"\b\d[\d.,]*(e[-+]?\d+)?", "", message))
    return " ".join(word for word in words if word not in names)


def aligned(one, other):
    """A state that a distribution leaves out has no probability."""
    assert len(other)
    return one.align(other, axis=0, fill_value=0) if "probability" in other else (one, other)


def assert_same(found, expected, what, names=(), rtol=1e-6, atol=1e-9):
    said = [sorted(gist(m, names) for m in each.messages) for each in (found, expected)]
    assert said[0] == said[1], f"{what}: {found.messages} and {expected.messages}"
    assert (found.table is None) == (expected.table is None), what
    if expected.table is not None:
        tables = aligned(found.table, expected.table)
        pd.testing.assert_frame_equal(
            *tables, check_dtype=False, check_like=True, rtol=rtol, atol=atol, obj=what
        )


def assert_within_errors(found, expected, what):
    """For tables of values and their `stderr`, from runs that may be independent."""
    one, other = aligned(found.table, expected.table)
    value = other.columns.drop("stderr")[0]
    allowed = 5 * np.hypot(one["stderr"], other["stderr"]) + 1e-7
    if value == "probability" and one["stderr"].any():
        allowed += 10 / q.TRANSIENT.replicates  # a state that few runs see has no sound error bar
    assert np.isclose(one[value], other[value], 0, allowed, equal_nan=True).all(), what


def assert_all_same(found, expected, asked):
    """Two cases. The exact methods must answer, and the others may refuse both alike."""
    names = {*found.names, *found.names.values(), *found.model.species}
    for question, method in asked:
        what = f"{question.__name__} by {method}"
        one, other = (answer(case, question, method) for case in (found, expected))
        assert other.table is not None or method not in NEVER_REFUSE, (what, other.messages)
        if method == "sde" and other.table is not None:
            # Its control of the step magnifies rounding, until the runs part ways.
            if question is not paths:
                assert_within_errors(one, other, what)
        else:
            assert_same(one, other, what, names, **tolerance(question, method))


def assert_all_within_errors(found, expected, asked):
    """For two cases that make different use of the same random numbers."""
    for question, method in asked:
        if question is not paths:
            pair = (answer(case, question, method) for case in (found, expected))
            assert_within_errors(*pair, f"{question.__name__} by {method}")


def tolerance(question, method):
    if question is fit:
        return {"rtol": 1e-3}  # a search ends when the log likelihood gains less than this
    if method == "linear_noise" and question in (stationary, marginal):
        return {"atol": 1e-3}  # the Gaussian is cut into cells along the first species
    return {}
