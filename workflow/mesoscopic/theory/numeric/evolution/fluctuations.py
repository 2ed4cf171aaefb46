"""The exact autocorrelation and spectrum of an observable in the steady state.

With f the observable less its mean, and π the stationary distribution, the autocovariance is f ·
exp(τA) πf and the spectrum is 2 Re f · (iω − A)⁻¹ πf.
"""

from typing import NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.progress import Progress, ignore
from mesoscopic.theory.numeric.chains.chain import TOO_LARGE, Chain, build_chain
from mesoscopic.theory.numeric.chains.conditioning import conditioned
from mesoscopic.theory.numeric.chains.master import stationary_distribution, survivors
from mesoscopic.theory.numeric.chains.occupation import occupation_solver
from mesoscopic.theory.numeric.evolution.generator import EPSILON, Generator
from mesoscopic.theory.numeric.evolution.krylov import growing_spaces
from mesoscopic.theory.numeric.evolution.projection import TOLERATED
from mesoscopic.theory.numeric.evolution.propagation import evolve

_MOST_VECTORS = 80
_SETTLED = 1e-10  # relative change of the power, from one Krylov space to the next
_WIDEST_BAND = 300  # the factor to either side of 1/γ within which a space is trusted


class Fluctuation(NamedTuple):
    chain: Chain
    probability: Floats
    deviation: Floats
    """f"""

    @property
    def source(self) -> Floats:
        return self.probability * self.deviation

    @property
    def variance(self) -> float:
        return float(self.source @ self.deviation)


def steady_fluctuation(
    system: System, observable: Expr, most_states: int = limits.STATES, quasi: bool = False
) -> Fluctuation:
    if quasi and (alive := survivors(system, most_states)[0]):
        chain, probability, _ = conditioned(alive.chain, alive.probability)
    else:
        chain, probability = _stationary_chain(system, most_states)
    (values,) = system.evaluate([observable], chain.states)
    check_finite(values)
    deviation = values - values[chain.start]
    deviation[np.abs(deviation) <= 8 * EPSILON * np.abs(values)] = 0
    return Fluctuation(chain, probability, deviation - probability @ deviation)


def _stationary_chain(system: System, most_states: int) -> tuple[Chain, Floats]:
    """It starts at its likeliest state."""
    stationary, lattice = stationary_distribution(system, most_states), system.lattice
    if stationary.binned_from is not None:
        raise MethodError(
            "the stationary distribution's tail falls so slowly that not all its states fit, "
            "and they decide the fluctuations. Add a reaction that checks growth at large counts."
        )
    states, probability = stationary.states, stationary.probability
    counts = states[:, lattice.free]
    caps = np.where(np.isinf(lattice.bounds[1][lattice.free]), counts.max(axis=0), np.inf)
    chain = build_chain(system.starting_at(states[probability.argmax()]), caps)
    if not np.array_equal(chain.states, states):
        raise MethodError(f"the steady states do not all lead to one another. {TOO_LARGE}")
    return chain, probability


def check_finite(values: Floats) -> None:
    if not np.isfinite(values).all():
        raise MethodError(
            "the observable is undefined in some of the steady states, as 0/0 is. Give it a value "
            "there with `if`."
        )


def check_varies(variance: float) -> None:
    if not variance > 0:
        raise MethodError(
            "the observable never changes in the steady state, so it has no fluctuations. Choose "
            "another."
        )


def autocovariance(
    fluctuation: Fluctuation, lags: Floats, progress: Progress = ignore
) -> tuple[Floats, float]:
    """At sorted lags, with a bound on the error of following the chain in time."""
    deviation, generator = fluctuation.deviation, Generator(fluctuation.chain)
    readings, error = evolve(generator, fluctuation.source, lags, deviation[:, None], progress)
    if error > 100 * TOLERATED * np.abs(fluctuation.source).sum():
        diagnose("approximate", "rounding builds up over so long a lag. Ask for shorter ones.")
    return readings[:, 0], error * np.ptp(deviation)


def power(fluctuation: Fluctuation, frequencies: Floats, progress: Progress = ignore) -> Floats:
    """At sorted frequencies. One factorisation serves a wide band of them."""
    generator = Generator(fluctuation.chain)
    generator.check_can_factorise()
    response = np.full(len(frequencies), np.nan, dtype=complex)
    if frequencies[0] == 0:
        response[frequencies == 0] = _total_covariance(fluctuation)
    while len(waiting := np.flatnonzero(np.isnan(response))):
        middle = waiting[len(waiting) // 2]
        response[waiting] = _band(fluctuation, generator, frequencies[waiting], frequencies[middle])
        if np.isnan(response[middle]):
            time = 1 / (1j * frequencies[middle])
            solution = generator.shifted_solver(time)(fluctuation.source * time)
            response[middle] = fluctuation.deviation @ solution
        progress(np.isfinite(response[waiting]).sum() / len(frequencies))
    for lost in frequencies[100 * EPSILON * np.abs(response) > 1e-4 * response.real][:1]:
        diagnose(
            "approximate",
            f"at the frequency {lost:g} the power is lost in rounding, beside that of far slower "
            "changes. Ask for frequencies nearer the model's own rates, or use a smaller size.",
        )
    return 2 * np.maximum(response.real, 0)


def _total_covariance(fluctuation: Fluctuation) -> float:
    """∫C(τ) dτ over τ > 0. The chain regenerates at the likeliest state, so stop there."""
    chain = fluctuation.chain
    away = np.arange(len(chain)) != chain.start
    occupation, source = occupation_solver(chain, away), fluctuation.source[away]
    with np.errstate(all="ignore"):
        above, below = (np.exp(occupation(np.maximum(side, 0))) for side in (source, -source))
        total = float(fluctuation.deviation[away] @ (above - below))
    return total if np.isfinite(total) else np.inf


def _band(
    fluctuation: Fluctuation, generator: Generator, frequencies: Floats, centre: float
) -> np.ndarray:
    """f · (iω − A)⁻¹ πf in a Krylov space, and NaN wherever that has not settled."""
    resolvent = generator.resolvent(1 / centre)
    is_near = np.abs(np.log(frequencies / centre)) < np.log(_WIDEST_BAND)
    scaled = 1j * frequencies[is_near, None, None] / centre
    latest, settled_for = np.full(len(scaled), np.nan, dtype=complex), np.zeros(len(scaled))
    for space in growing_spaces(resolvent, fluctuation.source, _MOST_VECTORS):
        # With A = (I − H⁻¹)/γ, (iω − A)⁻¹ is γ (I + (iωγ − 1) H)⁻¹ H.
        small, size = space.projection, len(space.projection)
        coordinates = np.linalg.solve(np.eye(size) + (scaled - 1) * small, small[:, :1])[..., 0]
        before, latest = latest, coordinates @ (space.basis @ fluctuation.deviation) * space.norm
        allowed = _SETTLED * np.abs(latest.real) + 100 * EPSILON * np.abs(latest)
        settled_for = np.where(np.abs(latest - before) <= allowed, settled_for + 1, 0)
        is_whole = size == generator.size or np.abs(space.remainder).max() < 1e-100
        if is_whole or (settled_for >= 2).all():
            settled_for[:] = 2
            break
    response = np.full(len(frequencies), np.nan, dtype=complex)
    response[is_near] = np.where(settled_for >= 2, latest / centre, np.nan)
    return response
