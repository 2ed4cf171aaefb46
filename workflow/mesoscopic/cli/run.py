"""`mesoscopic run`"""

import os
import sys
from itertools import takewhile
from pathlib import Path
from typing import Annotated

import typer

from mesoscopic.errors import ArgumentError
from mesoscopic.scans.layout import CONFIG_FILES_VARIABLE, workflow_file, workflow_root
from mesoscopic.starting import no_garbage_collection


def run(
    context: typer.Context,
    quick: Annotated[bool, typer.Option("--quick", help="A small version of the chapter.")] = False,
) -> None:
    """Run the workflow in this folder: its config.yaml if it has one, or else the chapter.

    Other arguments go to Snakemake, as in `mesoscopic run --cores all`, `mesoscopic run -n`, or
    `mesoscopic run --profile slurm`.
    """
    from mesoscopic.scans.running.forking import started_parent

    # The parser drops a bare `--`, which Snakemake needs.
    given = sys.argv[2:] if sys.argv[1:2] == ["run"] else context.args
    root = workflow_root()
    profiles = root / "workflow" / "profiles"
    arguments, files = _without_config_files([each for each in given if each != "--quick"])
    files = [str(root / "workflow" / "quick.yaml")] * quick + files
    if files:
        os.environ[CONFIG_FILES_VARIABLE] = os.pathsep.join(str(Path(f).absolute()) for f in files)
    for i, argument in enumerate(arguments[1:], start=1):
        is_profile = arguments[i - 1] in ("--profile", "--workflow-profile")
        if is_profile and (profiles / argument).is_dir() and not Path(argument).exists():
            arguments[i] = str(profiles / argument)
    command = ["--snakefile", str(workflow_file())]
    has_own_profile = Path("profiles/default").is_dir() or any(
        argument.startswith("--workflow-profile") for argument in arguments
    )
    if not has_own_profile:
        command += ["--workflow-profile", str(profiles / "default")]
    # Jobs start `python`, which must be this one even if its environment is not activated.
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )
    started_parent()
    with no_garbage_collection():
        from snakemake.cli import main
    main([*command, *arguments])


def _without_config_files(arguments: list[str]) -> tuple[list[str], list[str]]:
    rest, kept, files = list(arguments), [], []
    while rest:
        flag, equals, value = rest[0].partition("=")
        if flag not in ("--configfile", "--configfiles"):
            kept.append(rest.pop(0))
            continue
        # Snakemake would take a target after the file for one more file.
        named = [value] if equals else rest[1:2] + list(takewhile(_is_config_file, rest[2:]))
        if not named:
            raise ArgumentError(f"{flag} needs the name of a file.")
        files += named
        del rest[: 1 if equals else 1 + len(named)]
    return kept, files


def _is_config_file(argument: str) -> bool:
    return argument.lower().endswith((".yaml", ".yml", ".json"))
