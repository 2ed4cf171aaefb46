"""The typed configuration, and how several files combine into one."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from mesoscopic.errors import ArgumentError, FileError, check_choice, quoted
from mesoscopic.looks import LOOKS
from mesoscopic.model.parser import whole
from mesoscopic.model.yaml.content import FORMAT
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Document, Section, read_yaml
from mesoscopic.model.yaml.models import Format
from mesoscopic.model.yaml.tree import Keys
from mesoscopic.scans.fits.section import Fits, FolderName
from mesoscopic.scans.keys import folder_name, section_with
from mesoscopic.scans.layout import workflow_root
from mesoscopic.scans.section import Scan

WORK = ("scans", "fits")
"""The keys that say what to compute. A file that has one of them replaces them all."""


def _folder(value: object) -> str:
    """In the plain form that Snakemake needs to match a target with a rule."""
    is_text = isinstance(value, str | int | os.PathLike) and not isinstance(value, bool)
    if not is_text or re.search(r"[{}<>\0\n]", str(value)):
        raise ArgumentError(f"expected a folder's path, with no {{ }} or < >, not {quoted(value)}.")
    folder = Path(os.path.normpath(os.path.expanduser(str(value).strip())))  # noqa: PTH111
    if folder.name in ("", ".."):
        raise ArgumentError("the results need a folder of their own. Name one, such as `results`.")
    return str(folder)


def _colour(value: object) -> object:
    if not (isinstance(value, str) and re.fullmatch(r"#[0-9a-fA-F]{6}", value)):
        raise ArgumentError(f"expected a colour like '#0072BD', in quotes, not {quoted(value)}.")
    return value


ScanName = Annotated[str, folder_name("a scan, since it names a folder in results/scans")]
Colour = Annotated[str, BeforeValidator(_colour)]
_colours: dict[str, Any] = {name: (Colour, look.colour) for name, look in LOOKS.items()}
Colours: Any = section_with("Colours", _colours)


class Style(Section):
    colours: Colours = Colours()
    """One for each method."""
    dpi: Annotated[int, BeforeValidator(lambda v: whole("dpi", v, 30, 1200)), NUMBER_OR_TEXT] = 300
    """Of the PNG files."""


class Config(Section):
    """A study: its scans, and whether it rebuilds the chapter."""

    format: Format = FORMAT
    """The version of this file's format."""
    seed: Annotated[int, BeforeValidator(lambda v: whole("seed", v, least=0)), NUMBER_OR_TEXT] = (
        2018
    )
    """Every random stream derives from this."""
    results: Annotated[str, BeforeValidator(_folder)] = "results"
    """The folder for all that the workflow writes, from the working folder."""
    chapter: bool = False
    """Whether to build the chapter's figures, claims and report. Its scans come with it."""
    illustrate: list[str] | None = None
    """The scans that get plots and a derivation without being asked. The default is all."""
    figures: Style = Style()
    scans: dict[ScanName, Scan] = {}
    """By name. Each writes to scans/NAME in the results folder."""
    fits: dict[FolderName, Fits] = {}
    """Recorded series and the models to fit to them, by name. Each writes to fits/NAME."""


def load_config(files: Sequence[Path], overrides: Mapping[str, Any]) -> tuple[Config, Document]:
    """Lay files and then `overrides` over one another.

    A layer with work of its own replaces the work before it and turns the chapter off, unless it
    says `chapter: true`. So no scan ever inherits keys from another of the same name.
    """
    packaged = read_yaml(workflow_root() / "config.yaml")
    layers = [*map(read_yaml, files), Document(dict(overrides), {(): ("configuration", None)})]
    merged = Document({"chapter": True}, {(): (str(files[-1]) if files else "configuration", None)})
    for layer in layers:
        if not isinstance(layer.data, dict):
            raise FileError(f"{layer.place(())}: expected `key: value` pairs, such as `scans:`.")
        if any(key in layer.data for key in WORK):
            kept = {key: value for key, value in merged.data.items() if key not in WORK}
            merged.data = kept | {"chapter": False}
        for key, value in layer.data.items():
            _place(merged, layer, (key,), value, deep=key == "figures")
    config = merged.validated(Config)
    if config.chapter:
        own = merged.data.get("scans", {})
        for name, scan in packaged.data["scans"].items():
            if name not in own:
                _place(merged, packaged, ("scans", name), scan, deep=False)
        config = merged.validated(Config)
    with merged.at("illustrate"):
        for name in config.illustrate or ():
            check_choice("scan", name, config.scans)
    return config, merged


def configured_results(file: Path) -> Path:
    """The results folder that a file names, whatever else may be wrong with its content."""
    document = read_yaml(file) if file.exists() else None
    if document is None or not isinstance(document.data, dict) or "results" not in document.data:
        return Path(Config().results)
    with document.at("results"):
        return Path(_folder(document.data["results"]))


def _place(merged: Document, layer: Document, keys: Keys, value: Any, deep: bool) -> None:
    parent = merged.data
    for key in keys[:-1]:
        parent = parent.setdefault(key, {})
    if deep and isinstance(value, dict) and isinstance(parent.get(keys[-1]), dict):
        for key, inner in value.items():
            _place(merged, layer, (*keys, key), inner, deep)
        return
    parent[keys[-1]] = value
    inside = {path: at for path, at in layer.origins.items() if path[: len(keys)] == keys}
    kept = {path: at for path, at in merged.origins.items() if path[: len(keys)] != keys}
    merged.origins = kept | {keys: layer.origin(keys)} | inside
