"""Every stage of a reaction model's scan, by its key."""

from mesoscopic.scans.stages.dynamics import BIFURCATION, PHASE_PORTRAIT
from mesoscopic.scans.stages.fluctuations import AUTOCORRELATION, SPECTRUM
from mesoscopic.scans.stages.outcomes import OUTCOMES
from mesoscopic.scans.stages.residence import RESIDENCE
from mesoscopic.scans.stages.steady_state import JOINT, STEADY_STATE
from mesoscopic.scans.stages.trajectories import TRAJECTORIES
from mesoscopic.scans.stages.transient import SURVIVAL, TRANSIENT

STAGES = {
    stage.key: stage
    for stage in (
        STEADY_STATE,
        JOINT,
        RESIDENCE,
        TRAJECTORIES,
        TRANSIENT,
        SURVIVAL,
        OUTCOMES,
        AUTOCORRELATION,
        SPECTRUM,
        BIFURCATION,
        PHASE_PORTRAIT,
    )
}
VICSEK = "vicsek"
"""A model and its method in one. It has no reactions, so only scans know it as a method."""
VICSEK_STAGES = ("steady_state", "trajectories", "snapshots")
TABLE_OF = {key: stage.table for key, stage in STAGES.items()} | {"snapshots": "snapshots"}
RESERVED_COLUMNS = (
    *("point", "method", "quantity", "value", "stderr", "status", "note"),
    *("observable", "probability", "replicate", "time"),
)
