"""The table of the chapter's checkable statements."""

from collections.abc import Iterator, Mapping

import pandas as pd

from mesoscopic.chapter import result_claims
from mesoscopic.chapter.contents import CHAPTER_MODELS
from mesoscopic.chapter.formula_claims import formula_claims
from mesoscopic.chapter.tables import Tables, model_of
from mesoscopic.chapter.verdicts import Claim
from mesoscopic.chapter.vicsek_claims import vicsek_claims
from mesoscopic.questions.provenance import provenance
from mesoscopic.scans.store import FilePath, read_table, write_table


def write_claims(inputs: Mapping[str, FilePath], output: FilePath) -> None:
    tables = {name: read_table(path) for name, path in inputs.items()}
    scans = {table.attrs["scan"]: table.attrs for table in tables.values()}
    stamp = provenance(seed=tables["pairwise_summary"].attrs["seed"]) | {
        key: {scan: attrs[key] for scan, attrs in scans.items()} for key in ("model", "parameters")
    }
    write_table(output, pd.DataFrame(_all_claims(tables)), stamp)


def _all_claims(tables: Tables) -> Iterator[Claim]:
    yield from formula_claims(
        {name: model_of(tables[f"{name}_summary"]) for name in CHAPTER_MODELS}
    )
    yield from result_claims.transition_claims(
        tables["pairwise_distributions"], tables["pairwise_phases"]
    )
    yield from result_claims.ternary_claims(tables)
    for name in ("pairwise", "ternary"):
        sizes = sorted(set(tables[f"{name}_summary"]["N"]))
        yield from result_claims.agreement_claims(name, tables[f"{name}_distributions"], sizes)
        yield from result_claims.residence_claims(name, tables[f"{name}_residence_summary"])
    for scan in ("four_directions", "four_directions_large"):
        yield from result_claims.four_direction_claims(tables[f"{scan}_summary"])
    yield from vicsek_claims(tables)
