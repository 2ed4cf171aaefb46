"""What the rules of one entry under `fits:` need: files, settings, and what is out of date."""

import hashlib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mesoscopic import limits
from mesoscopic.errors import FileError, InputError, check_choice
from mesoscopic.files import read_bytes
from mesoscopic.model.loading import BUILT_IN, load_model
from mesoscopic.model.model import Model
from mesoscopic.model.yaml.document import Document
from mesoscopic.model.yaml.writer import describe
from mesoscopic.scans.digests import code_digest, digest
from mesoscopic.scans.fits.section import Fits
from mesoscopic.scans.layout import find_file
from mesoscopic.scans.store import read_metadata

MODEL_TABLES = ("parameters", "checks", "law", "autocorrelation", "drift_diffusion")


@dataclass
class FitPlan:
    name: str
    section: Fits
    document: Document
    seed: int

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        return self.document.at("fits", self.name, *keys)

    def _find(self, key: str, written: str) -> str:
        """Absolute, to escape a module's prefix."""
        return str(find_file(written, self.document.origin(("fits", self.name, key))[0]).absolute())

    @cached_property
    def reading(self) -> dict[str, Any]:
        """The settings of the job that reads the data."""
        shared = self.section.model_dump(include={"columns", "dt", "size"})
        files = [shared | file.model_dump(exclude_none=True) for file in self.section.data]
        paths = [self._find("data", file["file"]) for file in files]
        with self.at("data"):
            contents = [read_bytes(Path(path), limits.DATA_BYTES) for path in paths]
            if len(set(paths)) < len(paths):
                raise FileError("a file is listed twice, so it would count double. Keep one.")
        sums = [hashlib.sha256(content).hexdigest() for content in contents]
        return {
            "files": files,
            "paths": paths,
            "fingerprint": digest(files, sums, code_digest("scans.fits.jobs")),
        }

    def _source(self, candidate: str) -> str:
        check_choice("model", candidate, self.section.models)
        written = self.section.models[candidate].model or candidate
        is_path = written not in BUILT_IN and Path(written).suffix
        return self._find("models", written) if is_path else written

    def _model(self, candidate: str) -> Model:
        with self.at("models", candidate):
            model = load_model(self._source(candidate))
            return model.with_parameters(self.section.models[candidate].parameters)

    def fitting(self, candidate: str) -> dict[str, Any]:
        """The settings of the job that fits one model."""
        model, own = self._model(candidate), self.section.models[candidate]
        options = own.model_dump(include={"free", "bounds", "initial"})
        options |= self.section.model_dump(include={"method", "noise"}) | {"seed": self.seed}
        content = describe(model), dict(model.parameters), options, self.reading["fingerprint"]
        return {
            "place": f"fit {self.name}, model {candidate}",
            "model": self._source(candidate),
            "parameters": own.parameters,
            "options": options,
            "fingerprint": digest(*content),
        }

    def check(self) -> None:
        """Find missing files and misspelt names before any job starts."""
        for candidate, own in self.section.models.items():
            model = self._model(candidate)
            recorded = [*model.observables, *model.species]
            with self.at("noise"):
                for column in self.section.noise:
                    check_choice("species or observable", column, recorded)
            with self.at("models", candidate):
                known = [*model.parameters, *(f"noise_{column}" for column in recorded)]
                for name in (*(own.free or ()), *own.bounds):
                    check_choice("parameter", name, known)
            self.fitting(candidate)


def stored_warnings(folder: Path) -> list[str]:
    try:
        messages = read_metadata(folder / "comparison.parquet")["warnings"]
    except InputError:
        return []
    return [f"fit {folder.name}: {message}" for message in messages]


def is_made_with(path: Path, settings: dict[str, Any]) -> bool:
    try:
        return read_metadata(path).get("fingerprint") == settings["fingerprint"]
    except InputError:
        return False
