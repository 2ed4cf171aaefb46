"""Plant faults at random in each layer's arithmetic, and see which ones the tests catch.

    pip install --target /tmp/tools cosmic-ray coverage
    python tests/mutation.py --tools /tmp/tools --seed 1

The faults go in a copy of the package. One traced run shows which tests reach each line, and each
mutant then faces the quickest of those. The copy and the trace stay in `--folder`: delete it after
a change to the package or the tests.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import random
import shutil
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = "model theory simulation problems validation methods inference scans chapter"
TESTS = "model networks theory simulation problems validation inference scans chapter"
# These test the loading of kernels, in other processes, which the trace does not follow.
LEFT_OUT = "not test_kernel_cache and not test_plain_numba"
# Slips that a person might make. Most of cosmic-ray's others, such as + to <<, only crash.
ARITHMETIC = "Add_Sub Sub_Add Mul_Div Div_Mul FloorDiv_Mul Pow_Mul Mod_FloorDiv"
COMPARISONS = "Lt_LtE Lt_GtE LtE_Lt LtE_Gt Gt_GtE Gt_LtE GtE_Gt GtE_Lt Eq_NotEq NotEq_Eq"


class Mutant(NamedTuple):
    path: Path
    line: int
    in_function: bool
    operator: type
    occurrence: int


def mutants_of(path):
    from cosmic_ray.ast import ast_nodes, get_ast_from_path
    from cosmic_ray.operators import binary_operator_replacement as binary
    from cosmic_ray.operators import comparison_operator_replacement as comparison

    operators = [getattr(binary, f"ReplaceBinaryOperator_{slip}") for slip in ARITHMETIC.split()]
    operators += [
        getattr(comparison, f"ReplaceComparisonOperator_{slip}") for slip in COMPARISONS.split()
    ]
    nodes = [n for n in ast_nodes(get_ast_from_path(path)) if n.type in ("operator", "comparison")]
    for operator in operators:
        places = [(node, at) for node in nodes for at, _ in operator().mutation_positions(node)]
        for occurrence, (node, (line, _)) in enumerate(places):
            yield Mutant(path, line, bool(node.search_ancestor("funcdef")), operator, occurrence)


class Recorder:
    """A pytest plugin that notes the processor time of each test that passes, and any failure."""

    def __init__(self, tracer=None):
        self.tracer, self.seconds, self.failed = tracer, {}, []

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        if self.tracer:
            self.tracer.switch_context(item.nodeid)
        start = time.process_time()
        result = yield
        if item.nodeid not in self.failed:
            self.seconds[item.nodeid] = time.process_time() - start
        return result

    def pytest_runtest_logreport(self, report):
        if report.failed:
            self.failed.append(report.nodeid)

    pytest_collectreport = pytest_runtest_logreport


def run_tests(arguments, record, tracer=None, cpu_seconds=3600):
    """In a process of its own, which imports the package afresh. None if it crashed or hung."""

    def child():
        import resource

        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds))
        resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
        with record.with_suffix(".log").open("w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        recorder = Recorder(tracer)
        if tracer:
            tracer.start()
        pytest.main(["-n0", "-q", "--tb=line", "-pno:cacheprovider", *arguments], [recorder])
        if tracer:
            tracer.stop()
            tracer.save()
        record.write_text(json.dumps({"seconds": recorder.seconds, "failed": recorder.failed}))

    record.unlink(missing_ok=True)
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    return json.loads(record.read_text()) if record.exists() else None


def tests_for(mutant, trace, seconds, budget):
    """The quickest tests that reach the line, within a budget, and how many reach it in all."""
    reach = trace.contexts_by_lineno(str(mutant.path))
    tests = set(reach.get(mutant.line, ())) if mutant.in_function else set()
    if not tests:  # a constant or compiled code, perhaps: take what uses its file or its folder
        files = [mutant.path] if mutant.path.parts[-3] != "simulation" else []
        for path in files or mutant.path.parent.glob("*.py"):
            tests.update(*trace.contexts_by_lineno(str(path)).values())
    tests, chosen = sorted(tests & seconds.keys(), key=seconds.get), []
    for test in tests:
        if budget > 0:
            chosen.append(test)
            budget -= seconds[test]
    return sorted(chosen, key=lambda test: test.partition("::")[0]), len(tests)


def verdict_on(mutant, tests, record, cpu_seconds):
    """What caught the mutant, if anything did, and its line."""
    from cosmic_ray.mutating import mutate_code

    source = mutant.path.read_text("utf-8")
    mutated = mutate_code(source, mutant.operator(), mutant.occurrence)
    line = mutated.splitlines()[mutant.line - 1].strip()
    if not tests:
        return "", line
    try:
        mutant.path.write_text(mutated, "utf-8")
        outcome = run_tests(["-x", *tests], record, cpu_seconds=cpu_seconds)
    finally:
        mutant.path.write_text(source, "utf-8")
    if outcome is None:
        return "a crash or a hang", line
    assert outcome["seconds"] or outcome["failed"], f"No test ran: see {record.stem}.log"
    return "".join(outcome["failed"][:1]), line


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("layers", nargs="*", default=LAYERS.split())
    parser.add_argument("--tools", default="", help="where cosmic-ray and coverage are installed")
    parser.add_argument("--folder", type=Path, default=Path("/tmp/mesoscopic-mutation"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--mutants", type=int, default=10, help="in each layer")
    parser.add_argument("--seconds", type=float, default=30, help="of tests for each mutant")
    given = parser.parse_args()

    folder = given.folder.resolve()
    package = folder / "workflow" / "mesoscopic"
    if not package.exists():
        shutil.copytree(ROOT / "workflow", package.parent)
        for name in ("Snakefile", "config.yaml", "envs"):
            (folder / name).symlink_to(ROOT / name)
    os.chdir(ROOT)
    os.environ.update(PYTHONPATH=str(package.parent), MESOSCOPIC_CACHE=str(folder / "kernels"))
    os.environ.update(OPENBLAS_NUM_THREADS="1", PYTHONDONTWRITEBYTECODE="1")
    sys.path = [str(package.parent), *sys.path, given.tools]
    sys.dont_write_bytecode = True  # a mutant can have the size and the date of its original
    for library in ("coverage", "pandas", "scipy.stats", "sympy"):  # once, for all the forks
        importlib.import_module(library)
    import coverage

    tracer = coverage.Coverage(folder / "trace.db", include=f"{package}/*")
    if not (folder / "trace.json").exists():
        folders = [f"tests/{name}" for name in TESTS.split()]
        run_tests(["-k", LEFT_OUT, *folders], folder / "trace.json", tracer)
    seconds = json.loads((folder / "trace.json").read_text())["seconds"]
    trace = coverage.CoverageData(folder / "trace.db")
    trace.read()

    caught = Counter()
    for layer in given.layers:
        mutants = [m for path in sorted((package / layer).rglob("*.py")) for m in mutants_of(path)]
        random.Random(given.seed).shuffle(mutants)
        for number, mutant in enumerate(mutants[: given.mutants]):
            tests, reaching = tests_for(mutant, trace, seconds, given.seconds)
            patience = 60 + int(5 * sum(map(seconds.get, tests)))
            catcher, line = verdict_on(mutant, tests, folder / f"{layer}{number}.json", patience)
            caught[layer] += bool(catcher)
            place = f"{mutant.path.relative_to(package)}:{mutant.line}"
            slip = mutant.operator.__name__.partition("_")[2]
            fate = f"caught by {catcher}" if catcher else "SURVIVED"
            print(
                f"{place} {slip}, {len(tests)} of {reaching} tests: {fate}\n    {line}", flush=True
            )
    for layer in given.layers:
        print(f"{layer}: caught {caught[layer]} of {given.mutants}")


if __name__ == "__main__":
    main()
