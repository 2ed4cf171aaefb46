"""A function, its command and its key in a configuration give the same numbers and warnings."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
import yaml
from answers import TIMES, ends
from cases import group_case, group_content, random_case, renamed, seeds, start_of
from mesoscopic.cli.app import app
from mesoscopic.problems.passage import survival_table
from mesoscopic.scans.fits.jobs import fit_candidate, gather_series
from mesoscopic.scans.fits.plans import MODEL_TABLES
from mesoscopic.scans.running.study import Study
from support import run_scans, scan_tables
from typer.testing import CliRunner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEED, VALUES = 5, TIMES.tolist()
DIAGRAMS = "bifurcation", "phase_portrait"


def flags(arguments):
    for name, value in arguments.items():
        flag = "--" + {"ends": "end"}.get(name, name).replace("_", "-")
        if isinstance(value, bool):
            yield flag if value else flag.replace("--", "--no-")
        elif isinstance(value, dict):
            yield from (f"{flag}={key}={entry}" for key, entry in value.items())
        elif value is not None:
            yield f"{flag}={','.join(map(str, value)) if isinstance(value, list) else value}"


def by_command(name, *files, **arguments):
    line = [name.replace("_", "-"), *map(str, files), *flags(arguments), "--output=out.parquet"]
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return ms.read_table("out.parquet")


def by_function(name, model, **arguments):
    """As one table, like the command's."""
    times = arguments.pop("times") if name == "first_passage" and "times" in arguments else None
    found = getattr(ms, name)(model, **arguments)
    if isinstance(found, pd.DataFrame):
        return found
    if times is not None:
        return survival_table(found, np.array(times))
    table = found.table() if name != "first_passage" else pd.DataFrame({"mean": [found.mean]})
    table.attrs = found.attrs
    return table


def configured(path, **sections):
    text = yaml.safe_dump({"seed": SEED} | sections, sort_keys=False, allow_unicode=True)
    path.write_text(text, encoding="utf-8")
    return path


def requests(case, method):
    """For each key of a scan: what it holds, its table, and the function's name and arguments."""
    a, share, until = case.written("A"), case.written("share"), " or ".join(ends(case).values())
    pair, timed = {"observables": [share, a]}, {"until": until, "times": VALUES}
    lags = {"observable": a, "lags": VALUES}
    power = {"observable": share, "frequencies": VALUES}
    asked = {
        "steady_state": (True, "distributions", "stationary", pair | {"observables": [share]}),
        "joint": ([share, a], "joint", "stationary", pair),
        "residence": ({"until": until}, "summary", "first_passage", {"until": until}),
        "survival": (timed, "survival", "first_passage", timed),
        "outcomes": ({"ends": ends(case)}, "outcomes", "outcomes", {"ends": ends(case)}),
        "autocorrelation": (lags, "autocorrelation", "autocorrelation", lags),
    }
    if method != "master":
        path = {"duration": 2, "samples": 3, "replicates": 3}
        given = {"times": [0, 1, 2], "replicates": 3}
        asked["trajectories"] = path, "trajectories", "simulate", given
    if "network" not in case.where:
        asked["transient"] = {"times": VALUES}, "transient", "transient", {"times": VALUES}
        asked["spectrum"] = power, "spectrum", "spectrum", power
    if "network" not in case.where and method == "master":
        name = case.written(case.parameter)
        value = case.model.parameters[name]
        span = {"parameter": name, "between": [0.9 * value, value]}
        asked["bifurcation"] = span, "bifurcation", "bifurcation", span
        asked["phase_portrait"] = True, "phase_portrait", "phase_portrait", {}
    return asked


def in_the_scans_form(key, table, share):
    if key == "transient":
        table = table.groupby(["time", share], as_index=False)["probability"].sum()
    names = {share: "value"} if key in ("transient", "steady_state") else {"mean": "value"}
    return table.rename(columns=names)


def assert_all_agree(case, folder, method, validation):
    name = case.written(case.parameter)
    changed = {name: 1.25 * case.model.parameters[name]}
    model, share = case.model.with_parameters(changed), case.written("share")
    asked = requests(case, method)
    shared = {"model": case.path.name, "validation": validation, "steady_state": False}
    shared |= {"parameters": changed | ({"N": case.size} if case.size else {}), **case.where}
    scans = {
        key: shared | {key: held, "methods": [method] if key not in DIAGRAMS else ["mean_field"]}
        for key, (held, *_) in asked.items()
    }
    run_scans(configured(folder / "config.yaml", scans=scans))
    tables = scan_tables(folder)

    for key, (_, stored, function, own) in asked.items():
        how = {"method": method, "validation": validation} if key not in DIAGRAMS else {}
        given = {"size": case.size, **case.where, **own, **how}
        given |= {"seed": SEED, "threads": 1} if method != "master" else {}
        expected = by_function(function, model, **given)
        printed = by_command(function, case.path, set=changed, **given)
        pd.testing.assert_frame_equal(printed[[*expected]], expected, check_exact=True, obj=key)
        assert printed.attrs["warnings"] == expected.attrs["warnings"], key

        scanned, summary = tables[f"{key}/{stored}"], tables[f"{key}/summary"]
        if key in ("transient", "steady_state"):
            scanned = scanned[scanned["observable"] == share]
        wanted = in_the_scans_form(key, expected, share)
        if (key, method) == ("survival", "sde"):
            # The scan fits its step to the curve, and the function to the mean time.
            gaps = scanned["probability"].to_numpy() - wanted["probability"]
            stderr = np.hypot(scanned["stderr"].to_numpy(), wanted["stderr"])
            assert (gaps.abs() <= 5 * stderr).all()
            continue
        pd.testing.assert_frame_equal(
            scanned[[*wanted]].reset_index(drop=True), wanted, False, rtol=1e-9, atol=1e-14, obj=key
        )
        notes = " ".join(summary["note"])
        for message in expected.attrs["warnings"]:
            assert message in notes, key
        assert ("unvalidated" in set(summary["status"])) == (not validation), key


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_a_well_mixed_group(seed, tmp_path):
    case = random_case(seed, tmp_path)
    start = start_of(case)["A"]
    case = renamed(
        case.but(where={"initial": {"A": max(start - 1, 1)}}), np.random.default_rng(seed)
    )
    assert_all_agree(case, tmp_path, ["master", "ssa", "master", "sde"][seed % 4], seed % 3 != 2)


@pytest.mark.parametrize("seed", seeds(1, 6))
def test_a_network(seed, tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nu,v\nv,w\nw,x\nx,y\ny,u\nu,w\n")
    network, start = [("edges.csv", ["u", "x"]), ("ring", 2)][seed // 2 % 2]
    case = group_case(group_content(seed), tmp_path, network=network)
    case = renamed(case, np.random.default_rng(seed))
    case = case.but(where=case.where | {"initial": {case.written("A"): start}})
    assert_all_agree(case, tmp_path, ["master", "ssa"][seed % 2], seed % 3 != 2)


@pytest.mark.parametrize("seed", seeds(0, 3))
def test_a_fit(seed, tmp_path):
    """The first row is left out, so that `initial` matters."""
    case = renamed(random_case(seed, tmp_path), np.random.default_rng(seed))
    series, free = case.series[1:], [case.written(case.parameter)]
    series.to_csv("series.csv", index=False)
    own = {"free": free, "initial": start_of(case)}
    method = ["master", "linear_noise", "diffusion"][seed % 3]
    found = ms.fit(case.model, series, case.size, method=method, seed=SEED, **own)
    given = {"size": case.size, "method": method, "seed": SEED}
    printed = by_command("fit", case.path, "series.csv", **given, **own)

    fits = {"data": "series.csv", "N": case.size, "method": method}
    fits["models"] = {"m": own | {"model": case.path.name}}
    plan = Study([configured(tmp_path / "config.yaml", fits={"f": fits})], {}).fit_plan("f")
    gather_series(plan.reading, "series.parquet")
    fit_candidate("series.parquet", plan.fitting("m"), {t: f"{t}.parquet" for t in MODEL_TABLES})
    for table in printed, ms.read_table("parameters.parquet"):
        pd.testing.assert_frame_equal(table, found.parameters.reset_index(), rtol=1e-9)
        assert table.attrs["warnings"] == found.attrs["warnings"]


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_a_derivation(seed, tmp_path):
    case = renamed(random_case(seed, tmp_path), np.random.default_rng(seed))
    line = ["derive", str(case.path), *flags({"size": case.size, "method": "system_size"})]
    printed = CliRunner().invoke(app, line, catch_exceptions=False).stdout
    assert printed == ms.derive(case.model, size=case.size).to_markdown()
