"""How each kind of result is drawn, alone or from a scan. A new question adds one entry."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from mesoscopic.figures import dynamics, fits, in_time, quantities, results, vicsek
from mesoscopic.figures.answers import Answers

WHOLE_RESULT = "Give a whole result, with all its columns."
_MARGINALS = "observable value"


class Kind(NamedTuple):
    draw: Callable[[Answers], Figure]
    columns: str = ""
    """Those that its table needs. With none, it is drawn from an object and never from a table."""
    scan_columns: str = ""
    """Those that a scan's table needs as well."""
    file: str = "{kind}"
    """The name of a scan's plot. With {variable} in it, there is one for each."""
    shares: bool = True
    """Whether several answers can be drawn in one figure."""
    advice: str = WHOLE_RESULT
    """For a table of this kind that cannot be drawn."""

    def can_draw(self, table: pd.DataFrame) -> bool:
        columns, needed = list(table.columns), self.columns.split()
        if "scan" in table.attrs:  # its axes come before `method`, and may have any name
            columns = columns[columns.index("method") :] if "method" in columns else []
            needed += self.scan_columns.split()
        return bool(needed) and set(needed) <= set(columns)


KINDS = {
    "trajectories": Kind(in_time.path_figure, "replicate time", file="trajectory_{variable}"),
    "distributions": Kind(
        results.stationary_figure, "probability stderr", _MARGINALS, "distribution_{variable}"
    ),
    "transient": Kind(
        results.transient_figure, "time probability stderr", _MARGINALS, "{kind}_{variable}"
    ),
    "outcomes": Kind(results.outcome_figure, "probability stderr", "mean_time"),
    "first_passage": Kind(
        in_time.passage_figure,
        advice="It holds only a mean. Give what first_passage returns, or a table from --times.",
    ),
    "survival": Kind(in_time.curve_figure, "time probability stderr"),
    "autocorrelation": Kind(
        in_time.curve_figure, "lag value stderr", "observable", "{kind}_{observable}"
    ),
    "spectrum": Kind(
        in_time.curve_figure, "frequency power stderr", "observable", "{kind}_{observable}"
    ),
    "bifurcation": Kind(
        dynamics.bifurcation_figure, "kind value branch stability", file="{kind}_{variable}"
    ),
    "phase_portrait": Kind(dynamics.portrait_figure, "kind stability probability"),
    "derivation": Kind(fits.equation_figure, shares=False),
    "vicsek": Kind(vicsek.run_figure, shares=False),
    "order": Kind(in_time.order_figure, "step order", shares=False),
    # Recordings and their models
    "series": Kind(in_time.series_figure, "time", shares=False),
    "drift_diffusion": Kind(fits.drift_diffusion_figure, "count lag", shares=False),
    "comparison": Kind(fits.comparison_figure, "log_likelihood aic weight", shares=False),
    "fit": Kind(
        fits.fit_figure, shares=False, advice="It is only a part of a fit. Give what fit returns."
    ),
    # Only scans have these
    "summary": Kind(quantities.summary_figure, "quantity value stderr status"),
    "joint": Kind(results.joint_figure, "probability stderr"),
    "stays": Kind(in_time.stay_figure, "time"),
    "snapshots": Kind(vicsek.snapshot_figure, "time particle heading"),
}
