"""A short document of text, formulas and tables, written out as Markdown or LaTeX."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mesoscopic.model.typesetting import latex_text

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
% A displayed formula, shrunk if it is wider than the page.
\newsavebox{\formulabox}
\newcommand{\formula}[1]{\sbox{\formulabox}{$\displaystyle #1$}%
  \[\ifdim\wd\formulabox>\linewidth\resizebox{\linewidth}{!}{\usebox{\formulabox}}%
  \else\usebox{\formulabox}\fi\]}
\begin{document}
"""


class Block(NamedTuple):
    kind: str
    """'title', 'heading', 'text', 'formula' or 'table'."""
    content: Any
    """Text with $formulas$ in it, the lines of a formula, or rows of text. A title is plain."""


def inline(text: str, words: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Convert the words and the $formulas$ of a text, each in their own way."""
    return "".join((formula if i % 2 else words)(part) for i, part in enumerate(text.split("$")))


@dataclass
class Document:
    blocks: list[Block] = field(default_factory=list)

    def title(self, text: str) -> None:
        self.blocks.append(Block("title", text))

    def heading(self, text: str) -> None:
        self.blocks.append(Block("heading", text))

    def text(self, text: str) -> None:
        self.blocks.append(Block("text", text))

    def formula(self, *lines: str) -> None:
        self.blocks.append(Block("formula", lines))

    def table(self, rows: Sequence[Sequence[str]]) -> None:
        """The first row is the header."""
        self.blocks.append(Block("table", rows))

    def to_json(self) -> str:
        return json.dumps(self.blocks)

    @classmethod
    def from_json(cls, text: str) -> "Document":
        return cls([Block(*block) for block in json.loads(text)])

    def to_markdown(self) -> str:
        def escaped(text: str) -> str:
            return re.sub(r"([\\`*_\[\]<>|$&#])", r"\\\1", re.sub(r"\s+", " ", text))

        def line(text: str) -> str:
            return inline(text, escaped, lambda code: f"${code}$")

        def table(rows: Sequence[Sequence[str]]) -> str:
            cells = [[line(cell).replace("|", r"\vert ") for cell in row] for row in rows]
            cells.insert(1, ["---"] * len(rows[0]))
            return "\n".join(f"| {' | '.join(row)} |" for row in cells)

        writers: dict[str, Callable[[Any], str]] = {
            "title": lambda text: f"# {escaped(text)}",
            "heading": lambda text: f"## {line(text)}",
            "text": line,
            "formula": lambda lines: f"$$\n{_aligned(lines)}\n$$",
            "table": table,
        }
        return "\n\n".join(writers[kind](content) for kind, content in self.blocks) + "\n"

    def to_latex(self) -> str:
        def line(text: str) -> str:
            return inline(text, latex_text, lambda code: f"${code}$")

        def table(rows: Sequence[Sequence[str]]) -> str:
            head, *body = (" & ".join(map(line, row)) + r" \\" for row in rows)
            begin = rf"\begin{{longtable}}{{{'c' * len(rows[0])}}}"
            return "\n".join(
                [begin, r"\hline", head, r"\hline\endhead", *body, r"\hline", r"\end{longtable}"]
            )

        writers: dict[str, Callable[[Any], str]] = {
            "title": lambda text: rf"\section*{{{latex_text(text)}}}",
            "heading": lambda text: rf"\subsection*{{{line(text)}}}",
            "text": line,
            "formula": lambda lines: rf"\formula{{{_aligned(lines)}}}",
            "table": table,
        }
        body = "\n\n".join(writers[kind](content) for kind, content in self.blocks)
        return f"{_PREAMBLE}\n{body}\n\n\\end{{document}}\n"

    def formulas_latex(self) -> str:
        """The formulas alone, as one display."""
        formulas = [_aligned(content) for kind, content in self.blocks if kind == "formula"]
        return "$$\\begin{gathered}" + r" \\ ".join(formulas) + "\\end{gathered}$$"


def _aligned(lines: Sequence[str]) -> str:
    if len(lines) == 1:
        return lines[0]
    return r"\begin{aligned} & " + " \\\\\n& \\qquad ".join(lines) + r" \end{aligned}"
