"""Deriving a model's mesoscopic equations."""

from functools import cached_property
from typing import ClassVar

from mesoscopic.errors import check_choice
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.theory.symbolic import routes
from mesoscopic.theory.symbolic.document import Document
from mesoscopic.theory.symbolic.equations import Equations
from mesoscopic.theory.symbolic.exposition import explain


def derive(
    model: ModelLike, method: str = "system_size", *, size: float | None = None
) -> "Derivation":
    """Derive the drift A(x) and diffusion B(x) of dx = A dt + G dW / √N, where B = G Gᵀ.

    `method` is "system_size" (van Kampen) or "chemical_langevin" (Gillespie). The formulas keep N
    and the parameters as symbols; `size` is used only where a number is wanted, as for the modes.
    Without it, the fixed points are those of an infinite group.
    """
    check_choice("method", method, routes.ROUTES)
    return Derivation(load_model(model), method, size)


class Derivation(Equations):
    """The result of `derive`. In a notebook it shows its steps."""

    kind: ClassVar[str] = "derivation"

    def to_markdown(self) -> str:
        """The steps, with formulas between dollar signs."""
        return self._document.to_markdown()

    def to_latex(self) -> str:
        """The steps, as a complete LaTeX document."""
        return self._document.to_latex()

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _repr_latex_(self) -> str:
        return self._document.formulas_latex()

    def __repr__(self) -> str:
        return f"<Derivation of {self.model.name} by {self.method}: A = {list(self.drift)}>"

    @cached_property
    def _document(self) -> Document:
        return explain(self)
