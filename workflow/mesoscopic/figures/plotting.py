"""One call from any result to its picture. The commands' `--plot` comes here too."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mesoscopic.errors import ArgumentError, check_choice, quoted
from mesoscopic.figures import fits, in_time, networks, results
from mesoscopic.figures.answers import kind_of, stacked, survival_tables
from mesoscopic.figures.style import journal_style
from mesoscopic.looks import LOOKS
from mesoscopic.model.network.graph import Network
from mesoscopic.questions.methods.table import SURVIVAL
from mesoscopic.questions.results import FirstPassage
from mesoscopic.questions.survival import survival_table

COLOURS = {name: look.colour for name, look in LOOKS.items()}
Names = list[str]


def plot(result: Any, variables: str | Sequence[str] | None = None) -> Figure:
    """Draw a result. The figure shows in a notebook, and its `savefig` writes a file.

    result: What a question, `derive`, `vicsek`, `read_series`, `drift_diffusion`, `fit`, `compare`
        or `read_table` returned. A list of answers to one question gives one figure, with a
        colour for each method and a panel for each size or set of parameters. A dict of fits
        draws them all beside their data.
    variables: The observable or species to draw; by default the first observable. Paths take
        several, and a steady law or a phase portrait takes two. For a scan's summary it is a
        quantity, such as "mean_abs_m".
    """
    names: list[Any] = [] if variables is None else _listed(variables)
    with journal_style():
        figure = _figure(result, names)
        # Ticks are made late, and copy the first one. It must be made while the style holds.
        for side in (side for panel in figure.axes for side in (panel.xaxis, panel.yaxis)):
            side.get_major_ticks(1)
            side.get_minor_ticks(1)
    return figure


def _figure(result: Any, names: Names) -> Figure:
    given = _listed(result)
    match sorted({_type(each) for each in given}), len(given):
        case ["dict"], 1 if {_type(each) for each in given[0].values()} == {"Fit"}:
            return _fits(given[0], names)
        case ["Fit"], 1:
            return _fits({given[0].model.name: given[0]}, names)
        case ["Derivation"], 1:
            return _derivation(given[0], names)
        case ["VicsekResult"], 1:
            return _flock(given[0], names)
        case ["FirstPassage"], 1:
            return _passage(given[0], names)
        case ["FirstPassage"], _:
            return _tables(survival_tables(given), names)
        case ["Diagram" | "PhasePortrait"], _:
            return _tables([each.table() for each in given], names)
        case ["DataFrame"], _:
            return _tables(given, names)
    raise ArgumentError(
        f"cannot draw {quoted(result)}. Give a result, such as that of stationary(model, size), a "
        "list of answers to one question, or a dict of fits. Open a file with read_table first."
    )


def _listed(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _type(result: object) -> str:
    """By name, since importing the classes would load sympy and numba for any plot."""
    return "DataFrame" if isinstance(result, pd.DataFrame) else type(result).__name__


def _chosen(names: Names, choices: Sequence[str], most: int = 1) -> Names:
    """Those asked for, or else the first that there is."""
    if len(names) > most:
        room = {0: "no variables", 1: "one variable"}.get(most, f"up to {most} variables")
        raise ArgumentError(f"the plot of this result takes {room}, not {quoted(names)}.")
    if most and not choices:
        raise ArgumentError("this table has no variable to draw. Give it with all its columns.")
    for name in names:
        check_choice("variable", name, choices)
    return list(dict.fromkeys(names)) or list(choices[:1])


def _measured(table: pd.DataFrame) -> Names:
    model = table.attrs["model"]
    if not isinstance(model, dict):  # a scan of Vicsek's model
        return ["order"]
    recorded = ["disagreement"] if "disagreement" in table else []
    return list(dict.fromkeys([*model["observables"], *model["species"], *recorded]))


def _fits(found: Mapping[str, Any], names: Names) -> Figure:
    _chosen(names, [], most=0)
    if len({fit.attrs["data"] for fit in found.values()}) > 1:
        raise ArgumentError("these fits are to different data. Plot them one at a time.")
    laws = {name: fit.law for name, fit in found.items()}
    return fits.checks_figure(laws, {name: fit.autocorrelation for name, fit in found.items()})


def _derivation(derivation: Any, names: Names) -> Figure:
    (name,) = _chosen(names, list(derivation.model.measured))
    values, drift, diffusion = derivation.tabulated(name)
    return fits.equation_figure(values, drift, diffusion, name, derivation.system.size)


def _flock(flock: Any, names: Names) -> Figure:
    from mesoscopic.figures.vicsek import run_figure

    _chosen(names, [], most=0)
    return run_figure(flock.order, flock.positions, flock.headings, flock.box, COLOURS)


def _passage(passage: FirstPassage, names: Names) -> Figure:
    _chosen(names, [], most=0)
    method, solved = passage.attrs["method"], None
    if not len(passage.times) and method in SURVIVAL.methods and 0 < passage.mean < 1e300:
        solved = survival_table(passage, np.linspace(0, 4 * passage.mean, 200))
    return results.passage_figure(passage.times, passage.mean, method, solved, COLOURS)


def _tables(tables: Sequence[pd.DataFrame], names: Names) -> Figure:
    if any(table.empty for table in tables):
        raise ArgumentError("this table has no rows, so there is nothing to draw.")
    (kind, *others), first = {kind_of(table) for table in tables}, tables[0]
    if others:
        raise ArgumentError("these results answer different questions. Plot them one at a time.")
    if "scan" not in first.attrs and kind not in _DRAWN_ALONE:
        return _answers(kind, tables, names)
    if len(tables) > 1:
        raise ArgumentError("tables of this kind cannot share a plot. Plot them one at a time.")
    return _scan(kind, first, names) if "scan" in first.attrs else _DRAWN_ALONE[kind](first, names)


def _answers(kind: str, tables: Sequence[pd.DataFrame], names: Names) -> Figure:
    first, attrs = tables[0], tables[0].attrs
    choices = [name for name in _measured(first) if name in first]
    species = [name for name in attrs["model"]["species"] if name in first]

    def marginal(*by: str) -> tuple[pd.DataFrame, Names]:
        def summed(law: pd.DataFrame) -> pd.DataFrame:
            keys = [*(law[key] for key in by), law[name].round(12).rename("value")]
            return law.groupby(keys)[["probability", "stderr"]].sum().reset_index()

        return stacked(tables, summed)

    match kind:
        case "distributions":
            name, *second = _chosen(names, choices, most=2)
            if second:
                return results.joint_figure(*stacked(tables), [name, *second])
            law = "Quasi-stationary" if attrs.get("quasi") else "Steady"
            return results.law_figure(*marginal(), name, COLOURS, law)
        case "transient":
            (name,) = _chosen(names, choices)
            return in_time.transient_figure(*marginal("time"), name)
        case "trajectories" if len(names) > 1 and len(tables) == 1:
            return _series(first, names)
        case "trajectories":
            (name,) = _chosen(names, choices)
            return _paths(tables, name)
        case "outcomes":
            along = _chosen(names, choices, most=0 if "outcome" in first else 1)
            along = along if names else species or along
            return in_time.outcome_figure(*stacked(tables), along, COLOURS)
        case "bifurcation":
            from mesoscopic.figures.dynamics import bifurcation_figure

            (name,) = _chosen(names, choices)
            return bifurcation_figure(*stacked(tables), attrs["parameter"], name, COLOURS)
        case "phase_portrait":
            from mesoscopic.figures.dynamics import portrait_figure

            _chosen(names, species, most=0 if "velocity" in first else 2)
            return portrait_figure(*stacked(tables), [*names, *species], COLOURS)
    _chosen(names, [], most=0)
    return in_time.curve_figure(*stacked(tables), kind, attrs.get("observable", ""), COLOURS)


def _first_few(paths: pd.DataFrame) -> pd.DataFrame:
    order = pd.factorize(paths["replicate"])[0]
    return paths.assign(replicate=order)[order < results.MOST_PATHS]


def _paths(tables: Sequence[pd.DataFrame], name: str) -> Figure:
    paths, axes = stacked(tables, _first_few)
    described = tables[0].attrs.get("network", ())
    # Only a family's edges can be had again from a result.
    if "family" in described and "node" in tables[0] and not axes:
        network, nodes = networks.generated(described), _first_few(tables[0])
        if networks.can_draw(network):
            return paths_over_nodes(tables, name, nodes[nodes["replicate"] == 0], network)
    return results.path_figure(paths, axes, name, COLOURS)


def paths_over_nodes(
    tables: Sequence[pd.DataFrame], name: str, nodes: pd.DataFrame, network: Network
) -> Figure:
    """`nodes` has one replicate's row for each node and time."""
    paths, species = stacked(tables, _first_few)[0], tables[0].attrs["model"]["species"]
    with journal_style():
        return networks.path_and_node_figure(paths, name, nodes, network, species, COLOURS)


def _scan(kind: str, table: pd.DataFrame, names: Names) -> Figure:
    from mesoscopic.figures.scans import quantity_figures, table_figures

    metadata, measured, table = table.attrs, _measured(table), pd.DataFrame(table)
    axes = [axis for axis in metadata["axes"] if axis in table and table[axis].nunique() > 1]
    if kind == "summary":
        table = table[np.isfinite(table["value"])]
        (quantity,) = _chosen(names, table["quantity"].unique().tolist())
        return next(quantity_figures(table[table["quantity"] == quantity], axes, quantity, COLOURS))
    if kind in ("distributions", "transient"):
        names = _chosen(names, table["observable"][np.isfinite(table["value"])].unique().tolist())
    elif kind in ("trajectories", "bifurcation"):
        names = _chosen(names, [name for name in measured if name in table])
    else:
        _chosen(names, [], most=0)
    return next(table_figures(kind, table, axes, names, metadata, COLOURS))[1]


def _series(table: pd.DataFrame, names: Names) -> Figure:
    keys = "time", "trial", "replicate", "node", "N"
    choices = [name for name in table.select_dtypes("number") if name not in keys]
    return fits.series_figure(table, _chosen(names or choices[:8], choices, most=8))


def _increments(table: pd.DataFrame, names: Names) -> Figure:
    _chosen(names, [], most=0)
    if "N" in table and table["N"].nunique() > 1:
        raise ArgumentError("this table has several sizes. Take one, as in table.query('N == 50').")
    model = table.attrs["model"]
    curves = {model["name"]: table} if model else {}
    return fits.increments_figure(table, table.attrs["columns"], curves)


def _comparison(table: pd.DataFrame, names: Names) -> Figure:
    _chosen(names, [], most=0)
    ranks = table.set_index("name") if "name" in table else table
    misfits = [name for name, fit in table.attrs.get("fits", {}).items() if fit["failed_checks"]]
    misfits += list(ranks.index[ranks["status"] == "misfit"]) if "status" in ranks else []
    return fits.comparison_figure(ranks, misfits)


def _order(table: pd.DataFrame, names: Names) -> Figure:
    figure = fits.series_figure(table.rename(columns={"step": "time"}), _chosen(names, ["order"]))
    figure.axes[0].set(xlabel="Step", ylim=(0, 1.02))
    return figure


_DRAWN_ALONE = {
    "series": _series,
    "drift_diffusion": _increments,
    "comparison": _comparison,
    "order": _order,
}
