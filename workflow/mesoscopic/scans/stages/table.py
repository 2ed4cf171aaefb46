"""Every stage of a reaction model's scan, by its key."""

from mesoscopic.scans.stages.dynamics import BIFURCATION_STAGE, PHASE_PORTRAIT_STAGE
from mesoscopic.scans.stages.fluctuations import AUTOCORRELATION_STAGE, SPECTRUM_STAGE
from mesoscopic.scans.stages.outcomes import OUTCOMES_STAGE
from mesoscopic.scans.stages.residence import RESIDENCE_STAGE
from mesoscopic.scans.stages.steady_state import JOINT_STAGE, STEADY_STATE_STAGE
from mesoscopic.scans.stages.trajectories import TRAJECTORIES_STAGE
from mesoscopic.scans.stages.transient import SURVIVAL_STAGE, TRANSIENT_STAGE

STAGES = {
    stage.key: stage
    for stage in (
        STEADY_STATE_STAGE,
        JOINT_STAGE,
        RESIDENCE_STAGE,
        TRAJECTORIES_STAGE,
        TRANSIENT_STAGE,
        SURVIVAL_STAGE,
        OUTCOMES_STAGE,
        AUTOCORRELATION_STAGE,
        SPECTRUM_STAGE,
        BIFURCATION_STAGE,
        PHASE_PORTRAIT_STAGE,
    )
}
VICSEK_STAGES = ("steady_state", "trajectories", "snapshots")
TABLE_OF = {key: stage.table for key, stage in STAGES.items()} | {"snapshots": "snapshots"}
RESERVED_COLUMNS = (
    *("point", "method", "quantity", "value", "stderr", "status", "note"),
    *("observable", "probability", "replicate", "time"),
)
