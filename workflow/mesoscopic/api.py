"""The public function for each question. It poses a problem, and returns the result as a table."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from mesoscopic import limits
from mesoscopic.asking import answer, answer_passage, answering, takes_options
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.network.preparing import DISAGREEMENT, NetworkLike, prepare_on
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.model.system import System, prepare
from mesoscopic.problems import questions as q
from mesoscopic.problems.axes import check_times
from mesoscopic.problems.dynamics import Bifurcation, Diagram, PhasePortrait, Portrait
from mesoscopic.problems.fluctuations import Autocorrelation, Spectrum
from mesoscopic.problems.options import Options
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import FirstPassage, Passage
from mesoscopic.problems.paths import EveryEvent, Paths
from mesoscopic.problems.result import Result
from mesoscopic.problems.stationary import Stationary, listed_names
from mesoscopic.problems.transient import Transient

Initial = Mapping[str, object] | None


@takes_options(q.PATHS)
def simulate(
    model: ModelLike,
    size: float | None = None,
    times: ArrayLike | None = None,
    method: str = q.PATHS.default,
    *,
    initial: Initial = None,
    every_event: bool = False,
    network: NetworkLike | None = None,
    record: str | Collection[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate from time zero, and return the state at each of `times` for each replicate.

    The columns are replicate, time, the species' counts and the observables. There is one
    replicate unless more are asked for. `attrs` holds the seed, drawn if none is given.

    `every_event` adds a row for each event between the first and the last time, with the state
    after it and its `reaction`. The path itself is the same.

    On a `network`, `record` may name "disagreement", for a column with the share of disagreeing
    edges, and "nodes", for a row for each `node` at each time, with its `state`.
    """
    system = prepare_on(network, load_model(model), size, initial, record)
    wanted = check_times(times)
    columns = 2 + len(system.model.species) + len(system.model.observables)
    fix = "Ask for fewer, or stream them to a file with `mesoscopic simulate --output`."
    nodes = len(system.network) if isinstance(system, NetworkSystem) and system.records_nodes else 1
    limits.check_values("values", _rows(wanted, options) * nodes * columns, fix)
    held, rows = [], 0
    with streamed_paths(system, wanted, method, options, every_event) as (parts, attrs):
        for part in parts:
            held.append(part)
            rows += len(part)
            limits.check("or more values", rows * columns, limits.VALUES_IN_MEMORY, fix)
    frame = pd.concat(held, ignore_index=True)
    if not frame["replicate"].is_monotonic_increasing:
        frame = frame.sort_values("replicate", kind="stable", ignore_index=True)
    frame.attrs = attrs
    return frame


@contextmanager
def streamed_paths(
    system: System, times: Floats, method: str, options: Mapping[str, Any], every_event: bool
) -> Iterator[tuple[Iterator[pd.DataFrame], dict[str, Any]]]:
    """The paths in pieces of bounded size, and their `attrs`."""
    fix = "Ask for fewer times or replicates."
    limits.check("rows", _rows(times, options), limits.ROWS_ON_DISK, fix)
    problem = (EveryEvent if every_event else Paths)(system, times)
    with answering(problem, method, options) as result:
        yield (pd.DataFrame(columns, copy=False) for columns in result.data), result.attrs


def _rows(times: Floats, options: Mapping[str, Any]) -> int:
    return len(times) * (Options(replicates=options.get("replicates")).replicates or 1)


@takes_options(q.STATIONARY)
def stationary(
    model: ModelLike,
    size: float | None = None,
    method: str = q.STATIONARY.default,
    *,
    observables: str | Sequence[str] | None = None,
    quasi: bool = False,
    initial: Initial = None,
    network: NetworkLike | None = None,
    record: str | Collection[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The stationary probability of each state: species, observables, probability, stderr.

    With `observables`, such as ["m"], the table is the joint distribution of only those observables
    or species. A simulator's memory then follows their values, and not the states.

    A model that dies out needs `quasi=True`, which gives the distribution conditional on survival.
    `attrs` holds the settings used, the `edge_mass` of a truncated open model, and any
    `extinction_time`.

    On a `network`, record="disagreement" adds the share of disagreeing edges to the state.
    """
    names = listed_names(observables)
    system = prepare_on(network, load_model(model), size, initial, record, names, [DISAGREEMENT])
    names = [*dict.fromkeys(name for one in names for name, _ in system.model.written_out(one, 0))]
    return answer(Stationary.of(system, names, quasi), method, options).table()


@takes_options(q.TRANSIENT)
def transient(
    model: ModelLike,
    size: float | None = None,
    times: ArrayLike | None = None,
    method: str = q.TRANSIENT.default,
    *,
    initial: Initial = None,
    **options: Any,
) -> pd.DataFrame:
    """The probability of each state at each of `times`, from the initial state at time zero.

    The columns are time, the species' counts, the observables, probability and stderr. By the
    master equation, `attrs["error_bound"]` bounds the sum of the absolute errors at any one time.
    """
    problem = Transient(prepare(load_model(model), size, initial), check_times(times))
    return answer(problem, method, options).table()


@takes_options(q.FIRST_PASSAGE)
def first_passage(
    model: ModelLike,
    size: float | None = None,
    *,
    until: str,
    initial: Initial = None,
    method: str = q.FIRST_PASSAGE.default,
    network: NetworkLike | None = None,
    **options: Any,
) -> FirstPassage:
    """The mean time from the initial state until a condition such as "m <= -0.8" first holds.

    Simulated runs stop at `max_time`; those still under way count in `censored`, and `mean` allows
    for them. `survival(times)` gives the probability of not yet having arrived.
    """
    system = prepare_on(network, load_model(model), size, initial, formulas=[until])
    return answer_passage(Passage(system, [parse_condition(system, until)], until), method, options)


@takes_options(q.OUTCOMES)
def outcomes(
    model: ModelLike,
    size: float | None = None,
    ends: Mapping[str, str] | None = None,
    method: str = q.OUTCOMES.default,
    *,
    initial: Initial = None,
    network: NetworkLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The probability that each of `ends`, such as {"fixed": "B <= 0"}, is the first to hold.

    The columns are outcome, probability, stderr, mean_time and mean_time_stderr; the time is
    conditional on that outcome. Without `ends` there is a row for each absorbing state, with its
    counts and observables in place of `outcome`. `attrs["neither"]` is the probability of no row.
    """
    formulas = ends.values() if isinstance(ends, Mapping) else ()
    system = prepare_on(network, load_model(model), size, initial, formulas=formulas)
    return answer(Outcomes.named(system, ends), method, options).table()


@takes_options(q.AUTOCORRELATION)
def autocorrelation(
    model: ModelLike,
    size: float | None = None,
    observable: str | None = None,
    lags: ArrayLike | None = None,
    method: str = q.AUTOCORRELATION.default,
    *,
    quasi: bool = False,
    initial: Initial = None,
    network: NetworkLike | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The stationary correlation of an observable or a species with itself, each of `lags` later.

    The columns are lag, value (1 at lag 0) and stderr. The default is the first observable.
    `attrs` holds its `variance`. With `quasi=True` both are conditional on survival.
    """
    system = prepare_on(network, load_model(model), size, initial, formulas=[observable])
    return answer(Autocorrelation.of(system, observable, lags, quasi), method, options).table()


@takes_options(q.SPECTRUM)
def spectrum(
    model: ModelLike,
    size: float | None = None,
    observable: str | None = None,
    frequencies: ArrayLike | None = None,
    method: str = q.SPECTRUM.default,
    *,
    quasi: bool = False,
    initial: Initial = None,
    **options: Any,
) -> pd.DataFrame:
    """The stationary power of an observable or a species at each of the angular `frequencies`.

    The columns are frequency, power and stderr. The power is the integral of C(τ) exp(−iωτ) over
    all τ, for the autocovariance C. The default is the first observable. `attrs` holds its
    `variance`. With `quasi=True` both are conditional on survival.
    """
    system = prepare(load_model(model), size, initial)
    return answer(Spectrum.of(system, observable, frequencies, quasi), method, options).table()


def bifurcation(
    model: ModelLike,
    parameter: str,
    between: tuple[float, float],
    size: int | None = None,
    *,
    initial: Initial = None,
    progress: bool = False,
) -> Diagram:
    """The mean field's fixed points as `parameter` runs `between` two values.

    `.branches` has the columns branch, the parameter, each species' proportion, the observables and
    stability. `.points` has kind and value: the kinds are fold, pitchfork, transcritical and hopf.
    Given a size, the kind modes marks where that group's stationary distribution gains or loses a
    mode, and `.modes` follows the modes themselves.
    """
    from mesoscopic.theory.numeric.mean_field.limit import infinite_group

    loaded = load_model(model)
    is_infinite = size is None and loaded.needs_size
    system = infinite_group(loaded, initial) if is_infinite else prepare(loaded, size, initial)
    problem = Bifurcation.of(system, parameter, between, with_modes=size is not None)
    problem = replace(problem, is_infinite=is_infinite)
    return _stamped(answer(problem, q.BIFURCATION.default, {"progress": progress}))


def phase_portrait(
    model: ModelLike, size: int | None = None, *, initial: Initial = None, progress: bool = False
) -> PhasePortrait:
    """The mean field's `.fixed_points` and `.flow`, and in `.law` the stationary distribution."""
    problem = Portrait(prepare(load_model(model), size, initial))
    return _stamped(answer(problem, q.PHASE_PORTRAIT.default, {"progress": progress}))


def _stamped(result: Result[Any]) -> Any:
    """An answer of several tables, with the result's `attrs` on the whole and on each."""
    attrs = result.attrs
    for part in vars(result.data).values():
        if isinstance(part, pd.DataFrame):
            part.attrs = attrs
    return replace(result.data, attrs=attrs)
