"""Every check of a scan that can be made before any job starts."""

import dataclasses
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import (
    ArgumentError,
    InputError,
    MethodError,
    ModelError,
    check_choice,
    either,
)
from mesoscopic.methods.table import methods_for
from mesoscopic.model.model import Model
from mesoscopic.model.parser import parse
from mesoscopic.model.reactions import SIZE, check_names_known
from mesoscopic.model.yaml.document import Section
from mesoscopic.problems.axes import check_columns_free
from mesoscopic.problems.problem import Problem, idle_settings
from mesoscopic.problems.questions import EVERY_EVENT
from mesoscopic.scans.grid import Grid
from mesoscopic.scans.section import RESULT_OPTIONS
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.stages.table import RESERVED_COLUMNS, STAGES, VICSEK, VICSEK_STAGES
from mesoscopic.solve import check

_OTHER_STAGES = [key for key in STAGES if key not in VICSEK_STAGES]
_NOT_FOR_VICSEK = ("initial", "network", "record", "dt", "max_count", *_OTHER_STAGES)
_POINTS_TRIED = 20


def check_scan(grid: Grid) -> list[str]:
    """Raise the first error, or return a warning for each key that will have no effect."""
    _check_keys(grid)
    idle = [] if grid.model is None else _check_against(grid, grid.model)
    return [*(f"{grid.place()}: {message}" for message in idle), *_idle_keys(grid)]


def _check_keys(grid: Grid) -> None:
    scan, model, columns = grid.scan, grid.model, grid.columns
    with grid.at():
        for key in _NOT_FOR_VICSEK if model is None else ["snapshots"]:
            if getattr(scan, key):
                raise ArgumentError(f"`{key}` does not apply to the model {scan.model}. Remove it.")
        if not grid.tasks:
            raise ArgumentError("this scan asks for nothing. Turn steady_state back on.")
        for name in (*columns, *((*model.species, *model.observables) if model else ())):
            if name in RESERVED_COLUMNS:
                raise ModelError(f"'{name}' would collide with a column of the results. Rename it.")
    with grid.at("record"):
        if "nodes" in scan.record and not scan.trajectories:
            raise ArgumentError("the nodes are recorded along paths. Add `trajectories`.")
    with grid.at("methods"):
        for method in scan.methods:
            if (method == VICSEK) != (model is None):
                raise MethodError(f"'{method}' does not apply to {scan.model}. Leave methods out.")
    if scan.trajectories:
        rows = len(grid.keys) * scan.trajectories.samples * scan.trajectories.replicates
        with grid.at("trajectories"):
            limits.check("rows", rows, limits.ROWS_ON_DISK, "Ask for fewer samples or replicates.")
            methods = [task.method for task in grid.tasks if task.stage == "trajectories"]
            able = methods_for(EVERY_EVENT)
            if scan.trajectories.every_event and not set(methods) & set(able):
                raise MethodError(f"every_event needs the method {either(able)}.")


def _check_against(grid: Grid, model: Model) -> list[str]:
    for name, formula in grid.scan.initial.items():
        if "[" in name or (isinstance(formula, str) and "[" in formula):
            continue  # indices depend on the point, and are checked at one below
        with grid.at("initial", name):
            check_choice("species", name, grid.species)
            if not isinstance(formula, list):
                check_names_known(parse(formula), [*grid.columns, *[SIZE] * bool(grid.recipe)])
    assumptions, formulas = [], list[object]()
    for task in grid.tasks:
        problem = _at_any_sound_point(grid, model, task)
        system, formulas = problem.system, [*formulas, *problem.formulas]
        with grid.at(task.stage):
            check_columns_free(system, STAGES[task.stage].columns, also=grid.columns)
        with grid.at("methods" if grid.scan.methods else task.stage):
            assumptions += check(problem, task.method)
    if (diagram := grid.scan.bifurcation) and len(grid.tasks) == 1:
        with grid.at("bifurcation"):
            if np.ptp(grid.columns[diagram.parameter]):
                raise ArgumentError(
                    f"each diagram varies {diagram.parameter} itself. Take it out of the grid."
                )
    changed = [name for name, value in model.parameters.items() if any(grid.columns[name] != value)]
    scanned = dataclasses.replace(model, overridden=tuple(changed))
    idle = idle_settings(dataclasses.replace(system, model=scanned), formulas)
    return [*dict.fromkeys(assumptions), *idle]


def _at_any_sound_point(grid: Grid, model: Model, task: Task) -> Problem[Any]:
    """A bad point is reported when it runs. Here any good one will do."""
    failures = []
    for row in np.unique(np.linspace(0, len(grid.keys) - 1, _POINTS_TRIED).astype(int))[::-1]:
        point = {name: float(values[row]) for name, values in grid.columns.items()}
        try:
            with grid.at():
                system = grid.scan.system_at(model, point)
            with grid.at(task.stage):
                return STAGES[task.stage].pose(system, getattr(grid.scan, task.stage), task.method)
        except InputError as error:
            failures.append(error)
    raise failures[-1]


def _idle_keys(grid: Grid) -> Iterator[str]:
    scan = grid.scan
    read = {path for task in grid.tasks for path in scan.option_keys(task).values()}
    offered: list[tuple[str, ...]] = [(name,) for name in RESULT_OPTIONS]
    if grid.model is not None:
        offered += [(key, name) for key, s in STAGES.items() for name in s.question.options]
    for *parents, name in offered:
        section = reduce(getattr, parents, scan)
        key = type(section).model_fields.get(name) if isinstance(section, Section) else None
        if key and getattr(section, name) != key.default and (*parents, name) not in read:
            yield (
                f"{grid.place(*parents, name)}: this has no effect, since none of the scan's "
                "methods reads it for what the scan asks. Remove it, or add a method that does."
            )
    if scan.residence and scan.residence.until and scan.residence.observable:
        place = grid.place("residence", "observable")
        yield f"{place}: this has no effect beside `until`. Remove it."
    for method in dict.fromkeys(scan.methods):
        if all(task.method != method for task in grid.tasks):
            yield (
                f"{grid.place('methods')}: '{method}' has no effect, since it answers nothing "
                "that the scan asks. Remove it."
            )
