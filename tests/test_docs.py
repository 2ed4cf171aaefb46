import re
from pathlib import Path
from typing import get_args

import mesoscopic as ms
import pytest
from manual_pages import EXAMPLE, NOTEBOOK, PAGES, PAGES_WITH_EXAMPLES, check_page, run_notebook
from mesoscopic.cli.app import app
from mesoscopic.diagnostics import Status
from mesoscopic.methods.table import METHODS
from mesoscopic.model.yaml.models import ModelFile
from mesoscopic.problems.options import OPTIONS, SWITCHES
from mesoscopic.scans.config import Config
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.table import TABLE_OF
from support import ROOT


def pages(*, holding, but=()):
    found = [p for p in PAGES_WITH_EXAMPLES if holding in p.read_text() and p.stem not in but]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.stem)


# These two read what their commands wrote.
@pages(holding="```python", but=["tutorial", "configuration"])
def test_the_python_examples_print_and_draw_what_the_page_shows(page, tmp_path):
    check_page(page, tmp_path, with_commands=False)


@pytest.mark.slow
@pages(holding="\nmesoscopic ", but=["tutorial", "fitting"])  # those have tests that go further
def test_a_page_runs_with_its_commands(page, tmp_path):
    check_page(page, tmp_path)


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    check_page(ROOT / "docs/tutorial.md", tmp_path)
    scans = tmp_path / "quorum/results/scans"
    assert (scans / "phases/plots/mean_abs_m.png").exists()
    assert set(ms.read_table(scans / "sizes/summary.parquet")["status"]) == {"ok"}


def test_every_output_and_picture_belongs_to_an_example():
    drawn = {"figure3.png", "noise_and_order.png"}  # by the workflow's target docs_pictures
    for page in PAGES_WITH_EXAMPLES:
        assert "```" not in EXAMPLE.sub("", page.read_text()), page
        examples = EXAMPLE.finditer(page.read_text())
        drawn |= {Path(example["picture"]).name for example in examples if example["picture"]}
    assert {path.name for path in (ROOT / "docs/images").iterdir()} == drawn


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_results(tmp_path):
    cells = [cell for cell in run_notebook(tmp_path).cells if cell.cell_type == "code"]
    shown = [(cell.source.splitlines()[-1], cell.outputs[-1].data) for cell in cells]
    pictures = [data for line, data in shown if line.startswith("ms.plot")]
    assert pictures and all("image/png" in data for data in pictures)
    last = dict(shown)
    assert r"\longrightarrow" in last["model"]["text/latex"]
    assert "system-size expansion" in last["derivation"]["text/markdown"]
    assert last['derivation.equation("m")']["text/latex"].startswith("$$dm =")
    assert "quorum passes every check" in last["fit"]["text/html"]
    assert "pairwise does not fit" in last["rival"]["text/html"]


@pytest.mark.parametrize(
    ("page", "sections"),
    [
        ("models", [ModelFile]),
        ("configuration", [Config, Scan]),
    ],
)
def test_every_key_is_documented(page, sections):
    text = (ROOT / f"docs/{page}.md").read_text()
    assert [
        key
        for section in sections
        for key in section.model_fields
        if not re.search(rf"[`.]{key}`", text)
    ] == []


def test_every_key_under_a_scans_key_is_documented():
    rows = (ROOT / "docs/configuration.md").read_text().splitlines()
    missing = [
        f"{key}.{inner}"
        for key, field in Scan.model_fields.items()
        for section in get_args(field.annotation)
        for inner in getattr(section, "model_fields", ())
        if key in TABLE_OF
        and not any(f"`{key}" in row and re.search(rf"[`.]{inner}`", row) for row in rows)
    ]
    assert missing == []


def test_the_tables_of_methods_are_those_of_the_code():
    def table(*rows):
        rows = rows[0], ["---"] * len(rows[0]), *rows[1:]
        return "\n".join("| " + " | ".join(row) + " |" for row in rows)

    methods = table(
        ["Method", "Applies to", "Options"],
        *(
            [f"`{name}`", method.applies_to, ", ".join(f"`{o}`" for o in method.options)]
            for name, method in METHODS.items()
        ),
    )
    places = ["", "yes", "yes, and on a network"]
    questions = dict.fromkeys(q for name in ("ssa", *METHODS) for q, _ in METHODS[name].solvers)
    answers = table(
        ["Question", *(f"`{name}`" for name in METHODS)],
        *(
            [q.subject.capitalize(), *(places[len(m.populations(q))] for m in METHODS.values())]
            for q in questions
        ),
    )
    text = (ROOT / "docs/trust.md").read_text()
    assert methods in text and answers in text, f"docs/trust.md needs\n{methods}\n\n{answers}"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("interface", [*ms.__all__, *OPTIONS, *SWITCHES]),
        ("interface", [c.callback.__name__.replace("_", "-") for c in app.registered_commands]),
        ("results", [*get_args(Status), *(f"{table}.parquet" for table in TABLE_OF.values())]),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / f"docs/{page}.md").read_text()
    assert [name for name in names if not re.search(rf"`(ms\.)?{name}[`( ]", text)] == []


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"(?m)^#+ (.+)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        yield (page.parent / path).resolve() if path else page, anchor


def test_links_lead_to_files_and_headings():
    sources = *PAGES, NOTEBOOK, ROOT / "results/README.md"
    found = [(page, *link) for page in sources for link in links(page)]
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page, target, anchor in found
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert found and broken == []


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert set(others) <= {target for target, _ in links(readme)}
