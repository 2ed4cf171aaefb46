"""What the chapter's outputs are made from. A table's name is its scan's, then its own."""

CHAPTER_MODELS = ("pairwise", "ternary", "four_directions")
TABLES = {"table1": "ternary", "table2": "four_directions"}
DOCS_PICTURES = ("figure3", "noise_and_order")


def _each(scans: tuple[str, ...], *tables: str) -> list[str]:
    return [f"{scan}_{table}" for scan in scans for table in tables]


_TWO_CHOICES = ("pairwise", "ternary")
_FOUR_CHOICES = ("four_directions", "four_directions_large")
FIGURES = {
    "figure1": ["vicsek_snapshots_snapshots"],
    "figure2": ["vicsek_noise_summary", "vicsek_density_summary"],
    "figure3": ["pairwise_trajectories", "pairwise_distributions"],
    "figure4": ["ternary_trajectories", "ternary_distributions"],
    "residence_time": _each(_TWO_CHOICES, "residence_summary", "residence_stays"),
    "four_directions": _each(_FOUR_CHOICES, "trajectories", "distributions", "joint"),
    "noise_and_order": _each(_TWO_CHOICES, "phases", "increments"),
    "vicsek_burn_in": ["vicsek_burn_in_trajectories", "vicsek_noise_summary"],
}
CLAIM_TABLES = [
    *_each(_TWO_CHOICES, "summary", "distributions", "phases", "residence_summary"),
    *_each((*_FOUR_CHOICES, "ternary_far", "vicsek_noise", "vicsek_density"), "summary"),
    "vicsek_burn_in_trajectories",
]
ANALYSES = ("phases", "increments")
"""Tables that the chapter works out for itself. Each has just the name of its scan."""
CHAPTER_SCANS = {
    table if table.endswith(ANALYSES) else table.rsplit("_", 1)[0]
    for tables in (CLAIM_TABLES, *FIGURES.values())
    for table in tables
}
EXPECTED_STATUSES = dict.fromkeys(_each(_TWO_CHOICES, "phases"), ("approximate",))
"""The phase diagrams are there to show where the diffusion fails, so that is no cause for alarm."""
