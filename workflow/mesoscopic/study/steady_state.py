"""The steady state on the lattice, by any of the four methods."""

import warnings
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from mesoscopic.errors import LimitError, ResultWarning
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.system import System, prepare
from mesoscopic.progress import progress_bar
from mesoscopic.study.methods import backend
from mesoscopic.study.options import Options
from mesoscopic.study.provenance import run_provenance
from mesoscopic.study.statistics import Distribution


def stationary(
    model: ModelLike,
    size: int | None = None,
    method: str = "master",
    *,
    quasi: bool = False,
    initial: Mapping[str, object] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    duration: float | None = None,
    burn_in: float | None = None,
    dt: float | None = None,
    boundary: str = "free",
    max_count: float | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The steady probability of each lattice state: species, observables, probability, stderr.

    `method` is "master" (exact), "fokker_planck" (one free variable), "ssa" or "sde". A model that
    dies out needs `quasi=True`, which gives the law conditional on survival. `attrs` holds the
    settings used, the `edge_mass` of a truncated open model, and any `extinction_time`.
    """
    system = prepare(load_model(model), size, initial)
    with progress_bar("stationary", progress) as advance:
        options = Options(
            *(method, replicates, seed, threads),
            dt=dt,
            duration=duration,
            burn_in=burn_in,
            boundary=boundary,
            max_count=max_count,
            progress=advance,
        )
        answer = backend(method).steady_state(system, options, [system.model.variables], quasi)
    if answer.doubt:
        warnings.warn(answer.doubt, ResultWarning, stacklevel=2)

    law, names = answer.laws[0], system.model
    if method == "sde":
        # Counts rounded one by one may break a conservation law by one.
        law = Distribution.of(system.lattice.nearest(law.values).astype(float), law.weights)
    frame = pd.DataFrame(law.values, columns=list(names.variables))
    frame["probability"], frame["stderr"] = law.probabilities()
    frame = frame.astype(dict.fromkeys(names.species, np.int64))
    if not law.is_exact and not names.events:
        frame = _with_unvisited_states(frame, system)
    observed = system.evaluate(list(names.observables.values()), frame[list(names.variables)])
    for offset, (name, values) in enumerate(zip(names.observables, observed, strict=True)):
        frame.insert(len(names.variables) + offset, name, values)
    frame.attrs = run_provenance(system, method, **answer.details)
    return frame


def _with_unvisited_states(frame: pd.DataFrame, system: System) -> pd.DataFrame:
    """Rows of zeros, so that the table lines up with the exact one, unless there are too many."""
    lattice, species = system.lattice, list(system.model.species)
    highest = lattice.bounds[1]
    caps = np.where(np.isfinite(highest), highest, frame[species].max())[lattice.free]
    with suppress(LimitError):
        states = pd.DataFrame(lattice.states(caps, fix=""), columns=species)
        filled = states.merge(frame, how="outer", on=species)
        filled.loc[filled["probability"].isna(), ["probability", "stderr"]] = 0.0
        return filled
    return frame
