"""One run of a question's command: ask, write the table, and draw it."""

import dataclasses
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic import api
from mesoscopic.cli import arguments as arg
from mesoscopic.cli import output as out
from mesoscopic.diagnostics import collecting
from mesoscopic.errors import InputError
from mesoscopic.methods.exact.well_mixed import is_quick_to_solve
from mesoscopic.model.network.preparing import prepare_on
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.problems.axes import check_times
from mesoscopic.problems.passage import survival_table

_OF_THE_SYSTEM = ("size", "initial", "network", "record")
_PATHS_DRAWN = 3


def _keeping_first(parts: Iterable[pd.DataFrame], kept: list[pd.DataFrame]) -> Iterator[Any]:
    """Pass the parts on, and keep enough of the first few paths to draw them."""
    for part in parts:
        first = part[part["replicate"] < _PATHS_DRAWN]
        first = first.drop_duplicates(["replicate", "time"], keep="last")
        kept.append(first.iloc[:: max(len(first) // 10_000, 1)])
        yield part


class Request:
    def __init__(
        self,
        model: str,
        set_: list[str] | None,
        output: Path | None,
        plot: Path | None,
        **flags: Any,
    ) -> None:
        self.model, self.output, self.plot = arg.load(model, set_), output, plot
        flags |= {"initial": arg.start(flags["initial"]), "progress": True}
        self.where = {name: flags.pop(name) for name in _OF_THE_SYSTEM if name in flags}
        self.method, self.options = flags.pop("method", None), flags

    def answer(self, function: Callable[..., pd.DataFrame], **own: Any) -> None:
        table = function(self.model, method=self.method, **self.where, **own, **self.options)
        self._write(table)
        if self.plot:
            out.draw(self.plot, table, self._well_mixed(function, table.attrs, **own))

    def answer_passage(self, until: str, times: Any) -> None:
        wanted, ask = None if times is None else check_times(times), api.first_passage
        found = ask(self.model, until=until, method=self.method, **self.where, **self.options)
        mixed = self._well_mixed(ask, found.attrs, until=until) if self.plot else None
        if wanted is None:
            row = {"mean": found.mean, "stderr": found.stderr, "censored": found.censored}
            table, drawn = pd.DataFrame([row]), [found, mixed]
            table.attrs = found.attrs
        else:
            table = survival_table(found, wanted)
            drawn = [table, mixed and survival_table(mixed, wanted)]
            out.announce({"mean": found.mean}, "mean")
        self._write(table)
        out.draw(self.plot, *drawn)

    def stream_paths(self, times: Any, every_event: bool) -> None:
        system, wanted = prepare_on(model=self.model, **self.where), check_times(times)
        stream = api.streamed_paths(system, wanted, self.method, self.options, every_event)
        kept: list[pd.DataFrame] = []
        with stream as (parts, attrs):
            out.write(_keeping_first(parts, kept) if self.plot else parts, attrs, self.output)
        out.announce_run(attrs, given=self.options["seed"])
        paths = pd.concat(kept) if kept else pd.DataFrame()
        paths.attrs = dict(attrs)
        if self.plot and isinstance(system, NetworkSystem):
            self._draw_paths_on_network(paths, system, self.plot)
        else:
            out.draw(self.plot, paths)

    def _write(self, table: pd.DataFrame) -> None:
        out.write([table], table.attrs, self.output)
        out.announce_run(table.attrs, given=self.options["seed"])

    def _well_mixed(
        self, function: Callable[..., Any], attrs: Mapping[str, Any], **own: Any
    ) -> Any:
        """The answer to the same question with no network, if the result has one, or else None."""
        if "network" not in attrs:
            return None
        is_solved = function != api.simulate and is_quick_to_solve(
            len(attrs["initial"]), attrs["network"]["nodes"]
        )
        how = {} if is_solved else {**self.options, "method": "ssa", "seed": attrs["seed"]}
        try:
            with collecting():
                mixed = function(self.model, attrs["size"], initial=attrs["initial"], **how | own)
            reason = next(iter(mixed.attrs["warnings"]), None)
        except InputError as error:
            reason = str(error)
        if reason is None:
            return mixed
        print(f"the plot has no well-mixed result: {reason}", file=sys.stderr)
        return None

    def _draw_paths_on_network(self, paths: pd.DataFrame, system: NetworkSystem, to: Path) -> None:
        """The pictures of the nodes are of the first path, which the seed gives again."""
        from mesoscopic.figures import networks, plotting, results

        times, seed = np.unique(paths["time"]), paths.attrs["seed"]
        mixed = self._well_mixed(api.simulate, paths.attrs, times=times, replicates=1)
        answers = [paths] if mixed is None else [paths, mixed]
        if not networks.can_draw(system.network):
            out.draw(to, *answers)
            return
        shown = np.array(results.spread_out(times.tolist(), networks.MOST_SNAPSHOTS))
        with_nodes = dataclasses.replace(system, records_nodes=True)
        again = api.streamed_paths(with_nodes, shown, self.method, {"seed": seed}, False)
        with collecting(), again as (parts, _):  # the diagnostics came with the paths
            nodes = pd.concat(parts)
        name = next(iter(self.model.measured))
        out.save_picture(plotting.paths_over_nodes(answers, name, nodes, system.network), to)
