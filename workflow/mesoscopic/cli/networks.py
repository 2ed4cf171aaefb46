"""What the commands add for a network: the well-mixed result in plots, and pictures of nodes."""

import dataclasses
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.cli import output as out
from mesoscopic.errors import InputError
from mesoscopic.model.model import Model
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.questions.networks.well_mixed import is_cheap_to_solve
from mesoscopic.questions.results import FirstPassage
from mesoscopic.questions.simulate import simulate, streamed_paths


def well_mixed(
    ask: Callable[..., Any],
    result: Mapping[str, Any],
    options: Mapping[str, Any],
    method: str | None = None,
) -> Any:
    """The answer to the same question with no network, if `result` has one, or else None."""
    if "network" not in result:
        return None
    if method is None and is_cheap_to_solve(len(result["initial"]), result["network"]["nodes"]):
        settings = {"method": "master"}
    else:
        settings = {**options, "method": "ssa", "seed": result["seed"]}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            answer = ask(size=result["size"], initial=result["initial"], **settings)
        reason = next(iter(answer.attrs["warnings"]), None)
    except InputError as error:
        reason = str(error)
    if reason is None:
        return answer
    print(f"the plot has no well-mixed result: {reason}", file=sys.stderr)
    return None


def plot_passage(result: FirstPassage, mixed: FirstPassage, path: Path) -> None:
    end = 4 * np.nanmax([mean for mean in (result.mean, mixed.mean, 0.0) if mean != np.inf]) or 1.0
    for runs in (result.times, mixed.times):
        if np.isnan(runs).any():
            end = min(end, runs[np.isfinite(runs)].max(initial=0))
    curve, beside = (out.survival_table(one, np.linspace(0, end, 81)) for one in (result, mixed))
    out.plot_curve(curve, "survival", path, beside)


def plot_paths(
    parts: list[pd.DataFrame],
    system: NetworkSystem,
    model: Model,
    metadata: Mapping[str, Any],
    path: Path,
) -> None:
    """The pictures are of the first path, which the seed gives again at any times."""
    from mesoscopic.figures import networks, results

    paths, name = pd.concat(parts), next(iter(system.model.measured))
    times = np.unique(paths["time"])
    mixed = well_mixed(partial(simulate, model, times=times), metadata, {}, "ssa")
    paths = out.with_well_mixed(paths, "ssa", mixed)
    if not networks.can_draw(system.network):
        out.draw(lambda colours: results.path_figure(paths, [], name, colours), path)
        return
    shown = np.array(results.spread_out(times.tolist(), networks.MOST_SNAPSHOTS))
    with_nodes = dataclasses.replace(system, records_nodes=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were given with the paths
        with streamed_paths(with_nodes, shown, "ssa", {"seed": metadata["seed"]}, False) as found:
            rows = pd.concat(found[0])
    where = system.network, system.model.species
    out.draw(
        lambda colours: networks.path_and_node_figure(paths, name, rows, *where, colours), path
    )
