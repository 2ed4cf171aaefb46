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


def plot_paths(paths: pd.DataFrame, system: NetworkSystem, model: Model, path: Path) -> None:
    """The pictures are of the first path, which the seed gives again at any times."""
    from mesoscopic.figures import networks, plotting, results

    times, seed = np.unique(paths["time"]), paths.attrs["seed"]
    mixed = well_mixed(partial(simulate, model, times=times), paths.attrs, {}, "ssa")
    answers = [paths] if mixed is None else [paths, mixed]
    if not networks.can_draw(system.network):
        out.draw(path, *answers)
        return
    shown = np.array(results.spread_out(times.tolist(), networks.MOST_SNAPSHOTS))
    with_nodes = dataclasses.replace(system, records_nodes=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were given with the paths
        with streamed_paths(with_nodes, shown, "ssa", {"seed": seed}, False) as found:
            nodes = pd.concat(found[0])
    name = next(iter(model.measured))
    out.save_picture(plotting.paths_over_nodes(answers, name, nodes, system.network), path)
