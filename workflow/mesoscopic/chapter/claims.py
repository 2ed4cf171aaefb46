"""The table of the chapter's claims, and of the checks on the run that tests them."""

from collections.abc import Iterator, Mapping

import pandas as pd

from mesoscopic.chapter import method_checks
from mesoscopic.chapter.contents import CHAPTER_MODELS
from mesoscopic.chapter.formula_claims import formula_claims
from mesoscopic.chapter.result_claims import pairwise_claims, residence_claim, ternary_claims
from mesoscopic.chapter.tables import Tables, model_of
from mesoscopic.chapter.verdicts import Statement
from mesoscopic.chapter.vicsek_claims import burn_in_checks, vicsek_claims
from mesoscopic.problems.provenance import provenance
from mesoscopic.scans.store import FilePath, read_table, write_table


def write_claims(inputs: Mapping[str, FilePath], output: FilePath) -> None:
    tables = {name: read_table(path) for name, path in inputs.items()}
    scans = {table.attrs["scan"]: table.attrs for table in tables.values()}
    stamp = provenance(seed=tables["pairwise_summary"].attrs["seed"]) | {
        key: {scan: attrs[key] for scan, attrs in scans.items()} for key in ("model", "parameters")
    }
    write_table(output, pd.DataFrame([*_claims(tables), *_checks(tables)]), stamp)


def _claims(tables: Tables) -> Iterator[Statement]:
    yield from formula_claims(
        {name: model_of(tables[f"{name}_summary"]) for name in CHAPTER_MODELS}
    )
    yield from pairwise_claims(tables["pairwise_distributions"], tables["pairwise_phases"])
    yield from ternary_claims(tables)
    for name in ("pairwise", "ternary"):
        yield residence_claim(name, tables[f"{name}_residence_summary"])
    yield from vicsek_claims(tables["vicsek_noise_summary"], tables["vicsek_density_summary"])


def _checks(tables: Tables) -> Iterator[Statement]:
    for name in ("pairwise", "ternary"):
        yield from method_checks.stationary_checks(name, tables[f"{name}_distributions"])
        yield from method_checks.residence_checks(name, tables[f"{name}_residence_summary"])
    for scan in ("four_directions", "four_directions_large"):
        yield from method_checks.four_direction_checks(tables[f"{scan}_summary"])
    used = tables["vicsek_noise_summary"].attrs["settings"]
    paths = tables["vicsek_burn_in_trajectories"]
    yield from burn_in_checks(paths, used["burn_in"], used["duration"])
