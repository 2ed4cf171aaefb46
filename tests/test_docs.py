import os
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import mesoscopic as ms
import pytest
from mesoscopic.cli.app import app
from mesoscopic.doubts import Status
from mesoscopic.model.yaml.models import ModelFile
from mesoscopic.questions.methods.table import METHODS, QUESTIONS
from mesoscopic.questions.options import OPTIONS
from mesoscopic.scans.config import Config
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.table import TABLE_OF
from support import ROOT


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    """A YAML block whose first line names a file is saved as that file; the others are run."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    script = ["set -e"]
    for kind, code in blocks:
        opening = {"yaml": f"cat > {code.split()[1]} << 'END'", "python": "python << 'END'"}
        if kind != "text":
            script.append(f"{opening[kind]}\n{code}END" if kind in opening else code)
    result = subprocess.run(
        ["bash", "-c", "\n".join(script)],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    for line in (line for kind, code in blocks if kind == "text" for line in code.splitlines()):
        assert line.removesuffix("…") in result.stdout
    assert (tmp_path / "quorum/results/scans/phases/plots/mean_abs_m.png").exists()
    assert set(
        ms.read_table(tmp_path / "quorum/results/scans/sizes/summary.parquet")["status"]
    ) == {"ok"}


def test_the_readme_model_is_the_ternary_model(write):
    (code, *_) = re.findall(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    law = ms.stationary(write("model.yaml", code), 30)["probability"]
    assert law.tolist() == pytest.approx(ms.stationary("ternary", 30)["probability"].tolist())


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
    answers = table(
        ["Question", *(f"`{name}`" for name in METHODS)],
        *(
            [q.subject.capitalize(), *(method.answers.get(q, "") for method in METHODS.values())]
            for q in QUESTIONS
        ),
    )
    text = (ROOT / "docs/interface.md").read_text()
    assert methods in text and answers in text, f"docs/interface.md needs\n{methods}\n\n{answers}"


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("interface", [*ms.__all__, *OPTIONS]),
        ("interface", [c.callback.__name__.replace("_", "-") for c in app.registered_commands]),
        ("results", [*get_args(Status), *(f"{table}.parquet" for table in TABLE_OF.values())]),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / f"docs/{page}.md").read_text()
    assert [name for name in names if not re.search(rf"`(ms\.)?{name}[`( ]", text)] == []


@pytest.mark.filterwarnings("error")
def test_the_examples_of_questions_run():
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/questions.md").read_text(), re.DOTALL
    )
    names = {}
    exec(code, names)
    assert names["diagram"].points["kind"].tolist() == ["modes", "pitchfork"]


@pytest.mark.filterwarnings("error")
def test_the_examples_of_networks_run_and_give_their_table(capsys):
    text = (ROOT / "docs/networks.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    printed = [float(x) for x in re.findall(r"0\.\d\d", capsys.readouterr().out)]
    stated = [float(x) for x in re.findall(r"(?<=\| )0\.\d\d(?= \|)", text)[:8]]
    assert len(printed) == 8 and printed == pytest.approx(stated, abs=0.021)


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "results/README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"]\((?!http)([^)#]+)", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
