from mesoscopic.chapter.contents import (
    ANALYSES,
    CHAPTER_MODELS,
    CHAPTER_SCANS,
    CLAIM_TABLES,
    DOCS_PICTURES,
    FIGURES,
    TABLES,
)
from mesoscopic.methods.table import METHODS
from mesoscopic.scans.digests import digest, script_digest
from mesoscopic.scans.fits.plans import is_made_with
from mesoscopic.scans.running.launch import CLOCK
from mesoscopic.scans.stages.table import STAGES, TABLE_OF, VICSEK, VICSEK_STAGES

result = study.result
# A file of rules may add to this what `all` should build besides the scans.
more_targets = []
# And to this the files of a section of the report, under its key in figures/report/page.py.
report_inputs = {}

ENVIRONMENT = "../../envs/environment.yaml"
STAGE_OF = {table: stage for stage, table in TABLE_OF.items()}
SIMULATORS = "|".join(name for name, method in METHODS.items() if method.is_random)
SOLVERS = "|".join(name for name, method in METHODS.items() if not method.is_random)
GRID = result("scans/{scan}/grid.parquet")
TYPESET = result("scans/{scan}/derivation.typeset.json")
# Long jobs go first, and what the report waits for, so that small ones fill every core to the end.
FIRST, EARLY, BEFORE_PLOTS = 3, 2, 1
# Plots come last, and those of a few scans would leave cores idle.
PLOT_CORES = max(1, 4 // max(1, len(study.config.scans)))


wildcard_constraints:
    scan=r"\w[\w.-]*",
    batch=r"[0-9a-f]+-[0-9a-f]+",


def scan_targets(wildcards):
    return study.scan_targets()


def clock_if_outdated(wildcards):
    clock = local(CLOCK)
    return clock if study.plan(wildcards.scan).is_outdated() else ancient(clock)


def stages_but(*named):
    """A pattern for the other stages. With none left, it matches nothing."""
    return "|".join(stage for stage in STAGES if stage not in named) or "(?!)"


def batch_files():
    stem = result("scans/{scan}/batches/{stage}/{method}/{batch}")
    return {part: f"{stem}.{part}.parquet" for part in ("summary", "details")}


def batch_record(folder, suffix):
    return result(f"{folder}/{{scan}}/{{stage}}.{{method}}.{{batch}}.{suffix}")


def scan_threads(wildcards):
    is_solver = wildcards.method in SOLVERS.split("|")
    return 1 if is_solver else study.plan(wildcards.scan).grid.scan.threads


def model_digest(scan):
    return digest(study.plan(scan).metadata["model"])


def doubling(first):
    """A request that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


SOLVER_RESOURCES = {"mem_mb": doubling(2000), "runtime": doubling(60)}


def scan_table(name):
    """`pairwise_residence_stays` is the table `stays` of the scan `pairwise_residence`."""
    scan, table = name.rsplit("_", 1)
    if table in ANALYSES:
        return result(f"chapter/{name}.parquet")
    return result(f"scans/{scan}/{table}.parquet")


def named_tables(names):
    return {name: scan_table(name) for name in names}


def chapter_files():
    """What the report shows of the chapter."""
    return [
        *(result(f"figures/{figure}.png") for figure in FIGURES),
        *(TYPESET.format(scan=scan) for scan in CHAPTER_MODELS),
        *map(scan_table, FIGURES["figure2"]),
        result("claims.parquet"),
    ]


def shown_with(scan):
    """A scan's illustrations, in the forms that the report takes."""
    typeset = TYPESET.format(scan=scan)
    return [typeset if path.endswith(".md") else path for path in study.illustrations(scan)]


def report_files(wildcards):
    has_chapter = study.config.chapter
    summaries = {scan: result(f"scans/{scan}/summary.parquet") for scan in study.config.scans}
    own = [scan for scan in summaries if not (has_chapter and scan in CHAPTER_SCANS)]
    return {
        "summaries": list(summaries.values()),
        "chapter": chapter_files() if has_chapter else [],
        "scans": [path for scan in own for path in (summaries[scan], *shown_with(scan))],
        **report_inputs,
    }


def reading_settings(wildcards):
    return study.fit_plan(wildcards.fit).reading


def fitting_settings(wildcards):
    return study.fit_plan(wildcards.fit).fitting(wildcards.candidate)


def clock_unless_made(table, settings):
    """As for a grid: a result of other settings gets an input newer than itself."""

    def clock(wildcards):
        path = study.folder / "fits" / wildcards.fit / table.format_map(dict(wildcards.items()))
        return ancient(local(CLOCK)) if is_made_with(path, settings(wildcards)) else local(CLOCK)

    return clock


def candidate_tables(*tables):
    return lambda wildcards: [
        result(f"fits/{wildcards.fit}/models/{candidate}/{table}.parquet")
        for candidate in study.fit_plan(wildcards.fit).section.models
        for table in tables
    ]
