"""Every key of the configuration, and the workflow's targets, rules and files."""

import json
import re
from pathlib import Path

import mesoscopic as ms
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
RANGE = "from to count spacing"
# The keys of each section, where * is any name.
KEYS = {
    "": "format seed results chapter illustrate figures scans fits",
    "figures": "dpi colours",
    "figures.colours": "master fokker_planck ssa tau_leap sde mean_field linear_noise vicsek "
    "well_mixed",
    "scans.*": "model methods grid points parameters initial network record steady_state joint "
    "residence trajectories transient survival outcomes autocorrelation spectrum bifurcation "
    "phase_portrait snapshots replicates burn_in duration dt boundary max_count batch_size threads",
    "scans.*.grid.*": RANGE,
    "scans.*.residence": "threshold observable until replicates max_time",
    "scans.*.trajectories": "duration samples replicates every_event",
    "scans.*.transient": "times replicates",
    "scans.*.transient.times": RANGE,
    "scans.*.survival": "until times replicates",
    "scans.*.survival.times": RANGE,
    "scans.*.outcomes": "ends replicates max_time",
    "scans.*.autocorrelation": "observable lags",
    "scans.*.autocorrelation.lags": RANGE,
    "scans.*.spectrum": "observable frequencies",
    "scans.*.spectrum.frequencies": RANGE,
    "scans.*.bifurcation": "parameter between modes",
    "scans.*.snapshots": "at tail",
    "fits.*": "data columns dt N models method noise lags",
    "fits.*.data": "file columns dt N",
    "fits.*.models.*": "model free parameters bounds initial",
}


def keys_in(schema):
    """The dotted path of every key that a JSON schema describes."""

    def walk(node, path):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].split("/")[-1]], path)
        for other in [*node.get("anyOf", []), *node.get("oneOf", []), *node.get("allOf", [])]:
            yield from walk(other, path)
        yield from walk(node.get("items"), path)
        for any_name in [
            node.get("additionalProperties"),
            *node.get("patternProperties", {}).values(),
        ]:
            yield from walk(any_name, [*path, "*"])
        for key, value in node.get("properties", {}).items():
            yield ".".join([*path, key])
            yield from walk(value, [*path, key])

    return set(walk(schema, []))


def test_the_schemas_have_every_key(run):
    wanted = {f"{place}.{key}".lstrip(".") for place in KEYS for key in KEYS[place].split()}
    assert wanted <= keys_in(json.loads(run("schema config")))
    model = "format name description species parameters mass_action reactions observables initial"
    wanted = {*model.split(), "reactions.reaction", "reactions.rate"}
    assert wanted <= keys_in(json.loads(run("schema model")))


def words(text):
    return set(re.findall(r"[\w./-]+", text))


# With the stored study, this has every form that a key can take.
OTHER_FORMS = """
    results: out/first
    illustrate: []
    figures:
      colours: {tau_leap: "#000001", mean_field: "#000002", linear_noise: "#000003"}
    scans:
      plain-1.0:
        model: ternary
        grid: {N: {from: 4, to: 6, count: 2}}
        parameters: {s: 0.2}
        residence: {until: m <= -0.5}
        trajectories: true
        transient: true
        autocorrelation: true
        spectrum: true
        bifurcation: {parameter: h, between: [0.1, 1], modes: false}
      leaps:
        model: ternary
        methods: [tau_leap]
        parameters: {N: 10, s: 0.2}
        steady_state: false
        residence: {threshold: 2 * s}
        transient: {times: {from: 1, to: 2, count: 2}}
        survival: {until: m <= -0.5, times: [1]}
        autocorrelation: {lags: {from: 0, to: 1, count: 2}}
        spectrum: {frequencies: {from: 0.1, to: 1, count: 2, spacing: log}}
      dying: {model: sis, parameters: {N: 20}}
      open: {model: logistic, parameters: {N: 5}}
      sparse:
        model: ternary
        network: random_regular
        grid: {N: 6, degree: [3], graph_seed: [1]}
        parameters: {s: 0.2}
        joint: [X1, m]
        residence: {until: m <= -0.5}
        survival: {until: m <= -0.5, times: [1]}
        autocorrelation: true
      flock:
        model: vicsek
        parameters: {N: 5, noise: 1, box: 2}
        steady_state: false
        snapshots: {at: [30]}
    fits:
      listed:
        data: school.csv
        N: 10
        dt: 0.5
        models: [pairwise]
      noisy:
        data: [{file: school.csv, columns: [m], dt: 0.5, N: 10}]
        method: linear_noise
        noise: {m: 0.05}
        models:
          mine: {model: model.yaml, free: [c], initial: {A: 5}}
"""


def test_other_forms_of_the_keys_are_accepted(study, write, launch):
    write("other.yaml", OTHER_FORMS)
    planned = launch(
        "mesoscopic run --configfile other.yaml --config seed=4 --cores 1 -n all scans"
    )
    files = ["report.html", "scans/plain-1.0/spectrum.parquet", "fits/noisy/comparison.parquet"]
    assert {f"out/first/{name}" for name in files} <= words(planned)
    assert "scans/exact" not in planned  # a later file's scans replace those of config.yaml


@pytest.mark.slow
def test_the_defaults_of_the_keys(study, write, launch):
    write("config.yaml", OTHER_FORMS)
    launch("mesoscopic run --cores 2 --quiet", MESOSCOPIC_NO_FORK="1")
    results = study / "out/first"

    def read(name):
        return ms.read_table(results / f"{name}.parquet")

    summary = read("scans/plain-1.0/summary")
    assert summary.attrs["seed"] == 2018 and set(summary["N"]) == {4, 6}
    assert set(summary.query("quantity == 'mean_m'")["method"]) == {"master"}
    assert set(read("scans/sparse/summary")["method"]) == {"ssa"}
    assert len(read("scans/plain-1.0/trajectories")) == 2 * 1001
    assert read("scans/plain-1.0/transient").query("N == 4")["time"].nunique() == 6
    assert set(read("scans/plain-1.0/spectrum")["observable"]) == {"m"}
    assert len(read("scans/sparse/stays")) == 1024 and len(read("scans/leaps/stays")) == 2048
    dying = read("scans/dying/summary")
    assert "extinction_time" in set(dying["quantity"])
    assert "quasi_stationary" in set(dying["status"])
    assert {"edge_mass", "truncation_error"} <= set(read("scans/open/summary")["quantity"])
    flock = read("scans/flock/snapshots")
    assert flock["time"].nunique() == 21
    assert flock[["speed", "radius", "aligned"]].iloc[0].tolist() == [0.03, 1, 0]
    assert read("fits/listed/drift_diffusion")["lag"].nunique() == 3
    assert read("fits/listed/models/pairwise/parameters").attrs["method"] == "master"
    assert not (results / "scans/dying/plots").exists() and not (results / "figures").exists()
    with Image.open(next(results.glob("fits/listed/plots/*.png"))) as picture:
        assert round(picture.info["dpi"][0]) == 300


def test_the_chapter_is_the_default(launch, tmp_path):
    (tmp_path / "empty").mkdir()
    planned = launch(f"snakemake -s '{ms.workflow_file()}' --directory empty --cores 1 -n")
    figures = "figure1 figure2 figure3 figure4 vicsek_burn_in residence_time four_directions"
    files = [f"figures/{name}.pdf" for name in [*figures.split(), "noise_and_order"]]
    files += [f"scans/{name}/derivation.md" for name in ("pairwise", "ternary", "four_directions")]
    files += ["tables/table1.md", "tables/table2.md", "claims.parquet", "report.html"]
    assert {f"results/{name}" for name in files} <= words(planned)


@pytest.mark.slow
def test_the_chapters_claims(launch, tmp_path):
    launch("mesoscopic run --quick --cores 2 results/claims.parquet")
    claims = ms.read_table(tmp_path / "results/claims.parquet")
    columns = "kind claim evidence quantity expected measured tolerance comparison verdict"
    assert set(columns.split()) <= set(claims) and {"claim", "check"} <= set(claims["kind"])
    assert {"reproduced", "corrected"} <= set(claims["verdict"])


@pytest.mark.slow
def test_as_a_module(write, launch):
    snakefile = """
        import mesoscopic

        module small:
            snakefile: str(mesoscopic.workflow_file())
            config: {"scans": {"a": {"model": "pairwise", "grid": {"N": [5]}}}}
            prefix: "small"

        use rule * from small as small_*

        rule my_analysis:
            default_target: True
            input: "small/results/scans/a/summary.parquet"
    """
    write("Snakefile", snakefile)
    planned = words(launch("snakemake --cores 1 -n"))
    assert {"small_steady_state_solved", "small/results/scans/a/summary.parquet"} <= planned


@pytest.mark.slow
def test_the_profile_for_slurm(study, launch):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    assert any((ROOT / "workflow/profiles/slurm").glob("*.yaml"))
    target = "results/scans/sampled/summary.parquet"
    request = "--set-resources steady_state_simulated:runtime=601"
    assert "runtime=601" in launch(f"mesoscopic run {target} -n --profile slurm {request}")
