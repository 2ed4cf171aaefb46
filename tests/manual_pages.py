"""Run the manual's examples. As a program, it also refreshes their printed output and pictures.

    envs/run python tests/manual_pages.py [PAGE or NOTEBOOK...]

A page's blocks run in order, in an empty folder. A `yaml` block whose first line names a file is
saved as that file. A `text` block is what the block before it prints, with any warnings. A picture
right after a `python` block is the figure of its last line.
"""

import ast
import base64
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from io import BytesIO, StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill
from typing import Any, NamedTuple

import nbclient
import nbformat
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import ROOT

# What these show is whole workflows, benchmarks and clusters, which have tests of their own.
_NOT_RUN = ("architecture", "chapter", "methods", "performance", "running")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES_WITH_EXAMPLES = [p for p in PAGES if p.stem not in _NOT_RUN and "```" in p.read_text("utf-8")]
NOTEBOOK = ROOT / "examples/tour.ipynb"
EXAMPLE = re.compile(
    r"```(?P<language>python|sh|yaml)\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<output>.*?)```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\)\n)?",
    re.DOTALL,
)
_NUMBER = re.compile(r"(\d+\.\d+)")


class Run(NamedTuple):
    example: re.Match[str]
    printed: str
    figure: Figure | None


def check_page(page: Path, folder: Path, with_commands: bool = True) -> None:
    for example, printed, figure in run_page(page, folder, with_commands):
        advice = f"If the new output is right, run: python tests/manual_pages.py {page}"
        if example["output"] is not None or example["language"] == "python":
            # A command prints every digit, and the last few depend on the processor.
            assert _words(printed) == pytest.approx(_words(example["output"] or "")), advice
        assert (figure is None) == (example["picture"] is None), example["code"]
        if figure:
            figure.savefig(BytesIO(), format="raw", dpi=30)


def _words(text: str) -> list[str | float]:
    parts = _NUMBER.split(" ".join(text.split()))
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]


def run_page(page: Path, folder: Path, with_commands: bool = True) -> Iterator[Run]:
    names: dict[str, Any] = {}
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        language, code = example["language"], example["code"]
        if language == "yaml" and (named := re.match(r"# (\w+\.yaml)\n", code)):
            (folder / named[1]).write_text(code, "utf-8")
        elif language == "python":
            with chdir(folder):
                printed, last = _run_python(code, names)
            yield Run(example, printed, last if isinstance(last, Figure) else None)
        elif language == "sh" and with_commands and "envs/run" not in code:
            printed, folder = _run_commands(code, folder)
            yield Run(example, printed, None)


def _run_python(code: str, names: dict[str, Any]) -> tuple[str, Any]:
    """What it prints and, as in a notebook, the value of its last line."""
    *statements, last = ast.parse(code).body
    with redirect_stdout(StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda text, kind, *_: print(fill(f"{kind.__name__}: {text}", 100))
        exec(ast.unparse(ast.Module(statements, [])), names)
        value = (eval if isinstance(last, ast.Expr) else exec)(ast.unparse(last), names)
    return printed.getvalue(), value


def _run_commands(code: str, folder: Path) -> tuple[str, Path]:
    """What they print, and the folder that they end in."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        ["bash", "-ec", f"{code}pwd"],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, f"{code}\n{result.stderr[-3000:]}"
    *printed, end = result.stdout.splitlines(keepends=True)
    return "".join(printed), Path(end.rstrip("\n"))


def run_notebook(folder: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    return nbclient.execute(notebook, cwd=str(folder), record_timing=False)


def _small(png: bytes) -> bytes:
    """With few enough colours to keep in git."""
    picture = Image.open(BytesIO(png)).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE)
    picture.save(small := BytesIO(), "png", optimize=True)
    return small.getvalue()


def refresh_page(page: Path, folder: Path) -> None:
    text = page.read_text("utf-8")
    for example, printed, figure in reversed(list(run_page(page, folder))):
        if example["output"] is not None:
            start, end = example.span("output")
            text = text[:start] + re.sub(r" +\n", "\n", printed) + text[end:]
        if figure and example["picture"]:
            figure.savefig(png := BytesIO(), format="png", dpi=125)
            (page.parent / example["picture"]).write_bytes(_small(png.getvalue()))
    page.write_text(text, "utf-8")


def refresh_notebook(folder: Path) -> None:
    notebook = run_notebook(folder)
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if "text" in output:  # a warning begins with the path of a scratch file
            output.text = re.sub(r"(?m)^\S+\.py:\d+: ", "", output.text)
        elif png := output.data.get("image/png"):
            output.data["image/png"] = base64.b64encode(_small(base64.b64decode(png))).decode()
    nbformat.write(notebook, NOTEBOOK)


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or [*PAGES_WITH_EXAMPLES, NOTEBOOK]:
        print(path.name, flush=True)
        with TemporaryDirectory() as scratch:
            if path == NOTEBOOK:
                refresh_notebook(Path(scratch))
            else:
                refresh_page(path, Path(scratch))
