import os
import re
import subprocess
import sys
from pathlib import Path

import mesoscopic as ms
import pytest
from mesoscopic.model.yaml.models import ModelFile
from mesoscopic.scans.config import Config
from mesoscopic.scans.section import Scan, Snapshots
from mesoscopic.scans.stages.residence import Residence
from mesoscopic.scans.stages.trajectories import Trajectories
from support import ROOT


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
        ("configuration", [Config, Scan, Residence, Trajectories, Snapshots]),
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


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "results/README.md", *(ROOT / "docs").glob("*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"]\((?!http)([^)#]+)", page.read_text())
    ]
    assert links and [link for link in links if not link.exists()] == []
