import json

import jsonschema
import mesoscopic as ms
import pytest
import yaml
from mesoscopic.cli.study import schema_text
from mesoscopic.model.loading import BUILT_IN
from mesoscopic.scans.running.study import Study
from support import ROOT

SCAN = """\
scans:
  mine:
    model: pairwise
    methods: [master]
    grid:
      N: [10, 1e3, 50.0]
      s: {from: 1e-3, to: 1e-1, count: 3, spacing: log}
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_grids_cross_lists_ranges_and_tables(write):
    write("sub/points.csv", "c\n1\n2\n2\n")
    grid = Study([write("sub/config.yaml", SCAN + "    points: points.csv")], {}).plan("mine").grid
    points = set(zip(*grid.columns.values(), strict=True))
    assert points == {(n, s, c) for n in (10, 1000, 50) for s in (0.001, 0.01, 0.1) for c in (1, 2)}
    assert len(set(grid.keys)) == len(grid.keys) == 18


def test_a_scan_inherits_nothing_from_one_of_the_same_name(write):
    mine = write(
        "mine.yaml", "figures: {colours: {ssa: '#112233'}}\n" + SCAN.replace("mine", "pairwise")
    )
    config = Study([ROOT / "config.yaml", mine], {"seed": 7}).config
    assert list(config.scans) == ["pairwise"] and config.scans["pairwise"].trajectories is None
    assert (
        config.seed,
        config.chapter,
        config.figures.colours.ssa,
        config.figures.colours.sde,
    ) == (7, False, "#112233", "#0072BD")
    assert (
        len(Study([mine], {"chapter": True}).config.scans) == len(Study([], {}).config.scans) > 10
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scans", "scan", "line 1.*Did you mean 'scans'"),
        ("methods", "method", "line 4.*Did you mean 'methods'"),
        ("spacing", "spaceing", "line 7.*Did you mean 'spacing'"),
        ("[master]", "[mastr]", "line 4.*Did you mean 'master'"),
        ("      s:", "      ss:", "line 7.*Did you mean 's'"),
        ("      N:", "      c:", "N is missing"),
        ("      s:", "      N:", "line 7.*appears twice"),
        ("from: 1e-3", "from: 0", "line 7.*above zero"),
        ("count: 3", "count: 1e6", "points is past the limit"),
        ("[10, 1e3, 50.0]", "[0,05]", "line 6.*decimals with a point"),
        ("[10, 1e3, 50.0]", "[]", "line 6"),
        ("mine", "../../mine", "line 2.*cannot name a scan"),
        ("mine", "'$(touch x)'", "line 2.*cannot name a scan"),
        ("pairwise", "nowhere.yaml", "line 3.*nowhere.yaml"),
        (
            "pairwise\n    methods: [master]",
            "four_directions\n    methods: [fokker_planck]",
            "one free variable",
        ),
        ("    grid", "    parameters: {s: 1}\n    grid", "set twice"),
        ("    grid", "    residence: {threshold: zeta}\n    grid", "line 5.*unknown name 'zeta'"),
        ("    grid", "    snapshots: {at: 3}\n    grid", "does not apply"),
        ("    grid", "    trajectories: {samples: 1e6, replicates: 1e6}\n    grid", "rows is past"),
        ("scans", "results: out/{scan}\nscans", "line 1.*a folder's path"),
        ("scans", "results: ./\nscans", "line 1.*a folder of their own"),
        ("scans", "results: config.yaml\nscans", "line 1.*is a file"),
        ("scans", "format: 2\nscans", "format 2.*Upgrade"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(old, new, message, write):
    with pytest.raises(ms.InputError, match=f"config.yaml.*{message}"):
        Study([write("config.yaml", SCAN.replace(old, new, 1))], {}).check()


def test_a_parameter_cannot_overwrite_a_column(write):
    write(
        "m.yaml", "species: [X]\nparameters: {method: 1}\nreactions: [0 -> X @ method, X -> 0 @ 1]"
    )
    with pytest.raises(ms.InputError, match="'method' would collide"):
        Study([write("config.yaml", "scans: {a: {model: m.yaml, grid: {N: 5}}}")], {}).check()


def test_a_large_scan_is_a_few_jobs(write):
    text = (
        SCAN.replace("[master]", "[master, ssa]")
        .replace("count: 3", "count: 2500")
        .replace("50.0", "50, 60")
    )
    plan = Study([write("config.yaml", text)], {}).plan("mine")
    assert len(plan.grid.keys) == 10_000 and len(plan.files("summary")) == 20


@pytest.mark.parametrize(
    ("kind", "files"),
    [
        ("model", BUILT_IN.values()),
        ("config", [ROOT / "config.yaml", ROOT / "workflow/quick.yaml"]),
    ],
)
def test_the_published_schemas_are_current_and_fit_the_files(kind, files):
    schema = json.loads((ROOT / f"docs/schemas/{kind}.json").read_text())
    assert schema == json.loads(schema_text(kind)), f"run: mesoscopic schema {kind}"
    for path in files:
        content = yaml.safe_load(path.read_text())
        jsonschema.validate(content, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(content | {"typo": 1}, schema)
