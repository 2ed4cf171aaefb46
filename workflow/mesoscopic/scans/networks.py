"""The key `network`: a family, whose parameters are the scan's too, or a file."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from mesoscopic import limits
from mesoscopic.files import read_bytes
from mesoscopic.model.network.loading import Recipe, recipe_of
from mesoscopic.model.yaml.document import Formula

NetworkKey = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[dict[str, Formula], Tag("<settings>")],
    Discriminator(lambda given: "<settings>" if isinstance(given, dict) else "<text>"),
]
CountOrNodes = Annotated[
    Annotated[Formula, Tag("<count>")] | Annotated[list[Formula], Tag("<nodes>")],
    Discriminator(lambda given: "<nodes>" if isinstance(given, list) else "<count>"),
]


def network_at(given: Any, point: Mapping[str, float]) -> Recipe:
    recipe = recipe_of(given)
    return recipe._replace(settings=recipe.settings | {n: point[n] for n in recipe.defaults})


def network_content(given: Any) -> object:
    """What results depend on. A family's parameters are in the points, and a file may move."""
    recipe = recipe_of(given)
    if recipe.file is None:
        return recipe.family
    version = recipe.file.stat().st_mtime_ns if recipe.file.is_file() else None
    return [_checksum(recipe.file, version), recipe.file.suffix.lower(), recipe.settings]


@lru_cache(maxsize=8)
def _checksum(path: Path, version: object) -> str:
    return hashlib.sha256(read_bytes(path, 100 * limits.DATA_BYTES)).hexdigest()
