"""What a configuration's checks, a scan's notes and the commands recommend is done, and works."""

import shlex
from pathlib import Path

import mesoscopic as ms
import pytest
from following import Call, File, case, follow, told
from mesoscopic.cli.app import app
from mesoscopic.diagnostics import warn
from mesoscopic.scans.running.study import Study
from support import run_scans


def checked(text, table=None):
    """The configuration, as it is checked before any job starts."""
    study = Study([File("config.yaml", text).written()], {})
    for message in study.check():
        warn(message)
    return study


def scan(keys):
    start = "" if "model:" in keys else "model: pairwise, "
    size = "" if "N" in keys or "points" in keys else ", parameters: {N: 10}"
    return f"scans: {{a: {{{start}{keys}{size}}}}}"


def keys(pattern, wrong, *mended):
    remedies = ({"text": scan(each)} for each in mended)
    return case(pattern, Call(checked, text=scan(wrong)), *remedies)


def top(pattern, wrong, *mended):
    return case(pattern, Call(checked, text=wrong), *({"text": each} for each in mended))


def points(pattern, wrong):
    call = Call(checked, text=scan("points: p.csv"), table=File("p.csv", wrong))
    return case(pattern, call, {"table": File("p.csv", "N,s\n10,0.1")})


PLAIN, FLOCK = "methods: [master]", "model: vicsek, parameters: {N: 9, noise: 1, box: 3}"
RANGE = "grid: {s: {from: %s, to: 1, count: %s, spacing: %s}}"
DIAGRAM = "steady_state: false, bifurcation: {parameter: s, between: [0.1, 1]}"
CONFIGURATIONS = [
    keys(
        r"Add it to the grid, as in `N: \[", "points: [{s: 1}]", "points: [{s: 1}], grid: {N: [50]}"
    ),
    keys(
        "set twice in this scan. Keep one", "grid: {N: [5]}, parameters: {N: 5}", "grid: {N: [5]}"
    ),
    keys("Did you mean 'methods'", "method: [master]", PLAIN),
    keys("Write decimals with a point", "grid: {s: [0,05]}", "grid: {s: [0.05]}"),
    keys(
        "Change them, or its spacing",
        RANGE % (0, 3, "log"),
        RANGE % (0.1, 3, "log"),
        RANGE % (0, 3, "linear"),
    ),
    keys(
        "Split the scan",
        RANGE.replace("}}", "}, c: [1, 2, 3]}") % (0.1, 1e6, "log"),
        RANGE % (0.1, 30, "log"),
    ),
    keys("Turn steady_state back on", "steady_state: false", "steady_state: true"),
    keys("does not apply to the model pairwise. Remove it", "snapshots: {at: 3}", PLAIN),
    keys("Leave methods out", f"{FLOCK}, methods: [ssa]", FLOCK),
    keys("either box or density", FLOCK.replace("box", "density: 1, box"), FLOCK),
    keys(
        "Add `trajectories`",
        "network: ring, record: [nodes]",
        "network: ring, record: [nodes], trajectories: true",
    ),
    keys(
        "every_event needs the method 'ssa'",
        "methods: [sde], trajectories: {every_event: true}",
        "methods: [ssa], trajectories: {every_event: true}",
    ),
    keys(
        "Ask for fewer samples or replicates",
        "trajectories: {samples: 1e6, replicates: 1e6}",
        "trajectories: {samples: 1e6}",
        "trajectories: {replicates: 1e6}",
    ),
    keys("Take it out of the grid", DIAGRAM + ", grid: {s: [0.1, 0.2]}", DIAGRAM),
    keys(
        "either `threshold` or `until`",
        "residence: {threshold: 0.5, until: m >= 1}",
        "residence: {threshold: 0.5}",
        "residence: {until: m >= 1}",
    ),
    keys(
        "Remove it, or add a method that does", "dt: 0.1", PLAIN, "dt: 0.1, methods: [master, sde]"
    ),
    keys(
        "no effect beside `until`. Remove it",
        "residence: {until: m >= 1, observable: m}",
        "residence: {until: m >= 1}",
    ),
    keys("answers nothing that the scan asks. Remove it", "methods: [master, mean_field]", PLAIN),
    keys(
        "cannot name an outcome",
        "outcomes: {ends: {a/b: m >= 1}}",
        "outcomes: {ends: {a b+: m >= 1}}",
    ),
    keys(
        "needs one free variable.*use the method 'master', 'ssa'",
        "model: four_directions, methods: [fokker_planck]",
        "model: four_directions, methods: [master, ssa]",
    ),
    keys(
        "degree is missing. Add it to the grid",
        "network: erdos_renyi",
        "network: 'erdos_renyi:degree=4'",
        "network: erdos_renyi, grid: {degree: [4]}",
    ),
    top("cannot name a scan", scan(PLAIN).replace("{a:", "{my scan:"), scan(PLAIN)),
    top(
        "Name one, such as `results`",
        "results: .\n" + scan(PLAIN),
        "results: results\n" + scan(PLAIN),
    ),
    top("is a file. Name a folder", "results: config.yaml\n" + scan(PLAIN), scan(PLAIN)),
    top(
        "a colour like '#0072BD', in quotes",
        "figures: {colours: {ssa: blue}}\n" + scan(PLAIN),
        "figures: {colours: {ssa: '#0072BD'}}\n" + scan(PLAIN),
    ),
    top("expected `key: value` pairs, such as `scans:`", "- pairwise", scan(PLAIN)),
    top(
        "has no scans. Add one, or `chapter: true`",
        "scans: {}",
        scan(PLAIN),
        "scans: {}\nchapter: true",
    ),
    points("no points. Put the parameters' names above a row", "N,s"),
    points("appears twice. Keep one", "N,s,s\n10,0.1,0.1"),
    points("this cell is empty. Fill it in", "N,s\n10,0.1\n20,"),
    points("such as 0.05, 1e-3 or 1/250", "N,s\n10,0.1\n20,low"),
]
FITTED = "fits: {a: {data: %s, models: %s, N: 10}}"
SERIES = File("a.csv", "time,m\n0,0\n1,0.2\n2,0.4")
CONFIGURATIONS += [
    case(
        "listed twice, so it would count double. Keep one",
        Call(checked, text=FITTED % ("[a.csv, a.csv]", "pairwise"), table=SERIES),
        {"text": FITTED % ("a.csv", "pairwise")},
    ),
    case(
        "Name each, as in `one: a/m.yaml`",
        Call(checked, text=FITTED % ("a.csv", "[pairwise, pairwise]"), table=SERIES),
        {"text": FITTED % ("a.csv", "{one: pairwise, two: pairwise}")},
    ),
]


def command(line, file=None):
    """In this process, which has already imported what the command needs."""
    app(shlex.split(line), standalone_mode=False)


def flags(pattern, start, wrong, *mended, file=None, slow=False):
    """A remedy may quote the message, as in {1}."""
    remedies = [
        lambda found, each=each: {"line": f"{start} {each.format(found[0], *found.groups())}"}
        for each in mended
    ]
    return case(pattern, Call(command, line=f"{start} {wrong}", file=file), *remedies, slow=slow)


STEADY = "stationary pairwise -N 10"
BARE = File("a.csv", "0.1,0\n0.2,60\n0.3,120")
COMMANDS = [
    flags(r"or (-N \d+) on the command line", "stationary pairwise", "", "{1}"),
    flags("quasi=True or (--quasi)", "stationary sis -N 10", "", "{1}"),
    flags("quasi=True or (--quasi)", "spectrum sis -N 10 --frequencies 1", "", "{1}"),
    flags(r"START:END:COUNT, such as (\S+),", "simulate sis -N 5 --times", "0:100", "{1}"),
    flags("expected NAME=VALUE", STEADY, "--set s", "--set s=0.1"),
    flags("expected NAME=CONDITION", "outcomes sis -N 5", "--end I<=0", "--end lost=I<=0"),
    flags(r"must end in one of (\S+), (\.\w+)", STEADY, "-o a.doc", "-o a{1}", "-o a{2}"),
    flags("as in ends=|--end", "outcomes pairwise -N 100", "", "--end 'won=X1 >= 90'"),
    flags(r"or (--columns \S+)\.", "series a.csv", "", "{1}", file=BARE),
    flags(r"or (--dt \S+)\.", "series a.csv", "", "{1}", file=File("a.csv", "m\n0.1\n0.2")),
    flags(
        "Raise max_time",
        "first-passage sis -N 10 --until I<=0 --method ssa --seed 1",
        "--max-time 1",
        "--max-time 1e3",
    ),
    flags(
        "Drop --axes",
        "phase-portrait ternary -N 10 --plot a.png",
        "--axes X1,X2",
        "",
        slow=True,
    ),
    flags("Choose another folder", "init", ".", "study", file=File("config.yaml", "")),
    flags(
        "Name the one that holds scans/",
        "repair",
        "result",
        "results",
        file=File("results/notes.txt", ""),
    ),
]


@pytest.mark.parametrize("row", CONFIGURATIONS + COMMANDS)
def test_the_advice_works(row):
    follow(*row)


def summary_of(keys):
    run_scans(File("config.yaml", scan(keys)).written())
    return ms.read_table("results/scans/a/summary.parquet")


STAY = "steady_state: false, residence: {%s}"
LOST = "model: sis, methods: [ssa], steady_state: false, "


@pytest.mark.parametrize(
    ("pattern", "wrong", "mended"),
    [
        ("Lower it", STAY % "threshold: 2", STAY % "threshold: 0.8"),
        (
            "Raise max_time",
            LOST + "residence: {until: I <= 0, max_time: 1}",
            LOST + "residence: {until: I <= 0, max_time: 1e3}",
        ),
        (
            "Raise duration and burn_in",
            "methods: [ssa], duration: 1, burn_in: 1",
            "methods: [ssa], duration: 1e4, burn_in: 2e3",
        ),
        (
            "Raise duration and burn_in",
            FLOCK + ", duration: 8, burn_in: 0",
            FLOCK + ", duration: 8000, burn_in: 1000",
        ),
    ],
)
def test_the_advice_in_a_summary_works(pattern, wrong, mended):
    assert summary_of(wrong)["note"].str.contains(pattern).all()
    assert set(summary_of(mended)["status"]) == {"ok"}


def test_the_example_that_an_empty_file_points_to_is_sound():
    told("`mesoscopic init DIR` writes an example", Call(checked, text=""))
    command("init study")
    assert Study([Path("study/config.yaml")], {}).check() == []
