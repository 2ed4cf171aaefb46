"""The keys of one entry under `fits:`."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from mesoscopic import limits
from mesoscopic.errors import ArgumentError
from mesoscopic.inference.likelihoods.table import DEFAULT, METHODS, method_named
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Formula, Number, Section
from mesoscopic.scans.keys import Positive, as_list, count_up_to, folder_name, one_or_more

FolderName = Annotated[str, folder_name("a folder of results")]
Count = Annotated[int, count_up_to(limits.COUNT), NUMBER_OR_TEXT]
Names = Annotated[list[str], one_or_more(str)]


class DataFile(Section):
    file: str
    """Delimited text, .xlsx or Parquet."""
    columns: Names | None = None
    """The columns' names, in order, if the file has no header. If it has, those to keep."""
    dt: Positive | None = None
    """The time between rows, if the file has no times."""
    size: Count | None = Field(None, alias="N")
    """The size of the group, if the file has no column N."""


class Candidate(Section):
    model: str | None = None
    """A built-in name, or the path of a YAML or SBML file. The default is the entry's own name."""
    free: Names | None = None
    """The parameters to estimate. The default is all."""
    parameters: dict[str, Number] = {}
    """Values in place of the model's: fixed ones, and where free ones start."""
    bounds: dict[str, tuple[Number | None, Number | None]] = {}
    """The range of a free parameter. null is an open end."""
    initial: dict[str, Formula] | None = None
    """The counts of every trial at time zero, if they are known and were not all recorded."""


def _files(value: Any) -> Any:
    return [{"file": entry} if isinstance(entry, str) else entry for entry in as_list(value)]


def _candidates(value: Any) -> Any:
    if isinstance(value, dict):
        short = {name: {"model": entry} for name, entry in value.items() if isinstance(entry, str)}
        return {name: entry or {} for name, entry in value.items()} | short
    sources = as_list(value)
    named = {re.sub(r"[^\w.-]", "_", Path(str(s)).stem): {"model": s} for s in sources}
    if len(named) < len(sources):
        raise ArgumentError("two of these have the same name. Name each, as in `one: a/m.yaml`.")
    return named


class Fits(Section):
    data: Annotated[
        list[DataFile],
        Field(min_length=1),
        BeforeValidator(_files, json_schema_input_type=list[DataFile | str] | DataFile | str),
    ]
    """A file, or a list of files whose trials share the parameters."""
    columns: Names | None = None
    dt: Positive | None = None
    size: Count | None = Field(None, alias="N")
    """These three serve each file that does not have its own."""
    models: Annotated[
        dict[FolderName, Candidate],
        Field(min_length=1),
        BeforeValidator(
            _candidates, json_schema_input_type=dict[str, Candidate | str | None] | list[str] | str
        ),
    ]
    """The candidates: a list of models, or settings by name."""
    method: Annotated[
        str,
        AfterValidator(lambda name: method_named(name).name),
        WithJsonSchema({"enum": list(METHODS)}),
    ] = DEFAULT
    """The likelihood."""
    noise: dict[str, Number] = {}
    """The standard deviation of each column's measurement error."""
    lags: Annotated[list[Count], Field(min_length=1), one_or_more(Count)] = [1, 2, 4]
    """Those at which the drift and diffusion are estimated."""
