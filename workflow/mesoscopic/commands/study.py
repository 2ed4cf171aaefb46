"""The commands that work on a study's folder."""

import json
import os
import shutil
import sys
from itertools import takewhile
from pathlib import Path
from typing import NoReturn

from mesoscopic.errors import ArgumentError, FileError, check_choice
from mesoscopic.files import write_text
from mesoscopic.study.layout import CONFIG_FILES_VARIABLE, workflow_file, workflow_root


def schema_text(kind: str) -> str:
    from mesoscopic.model.yaml_model import ModelFile
    from mesoscopic.study.config import Config

    check_choice("schema", kind, ["model", "config"])
    schema = (ModelFile if kind == "model" else Config).model_json_schema()
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(draft | schema, indent=2) + "\n"


def write_starter(directory: Path) -> None:
    starter = sorted(Path(__file__).with_name("starter").glob("*.yaml"))
    files = {directory / path.name: path.read_text(encoding="utf-8") for path in starter}
    files |= {
        directory / "schemas" / f"{kind}.json": schema_text(kind) for kind in ("model", "config")
    }
    for path in files:
        if path.exists():
            raise FileError(f"{path} exists, and would be overwritten. Choose another folder.")
    for path, text in files.items():
        write_text(path, text)


def run_workflow(arguments: list[str], quick: bool) -> NoReturn:
    root = workflow_root()
    profiles = root / "workflow" / "profiles"
    arguments, files = _without_config_files(arguments)
    files = [str(root / "workflow" / "quick.yaml")] * quick + files
    if files:
        os.environ[CONFIG_FILES_VARIABLE] = os.pathsep.join(str(Path(f).absolute()) for f in files)
    for i, argument in enumerate(arguments[1:], start=1):
        is_profile = arguments[i - 1] in ("--profile", "--workflow-profile")
        if is_profile and (profiles / argument).is_dir() and not Path(argument).exists():
            arguments[i] = str(profiles / argument)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(workflow_file())]
    has_own_profile = Path("profiles/default").is_dir() or any(
        argument.startswith("--workflow-profile") for argument in arguments
    )
    if not has_own_profile:
        command += ["--workflow-profile", str(profiles / "default")]
    # Jobs start `python`, which must be this one even if its environment is not activated.
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )
    os.execv(sys.executable, [*command, *arguments])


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


def repair_study() -> None:
    from mesoscopic.study.repair import remove_damaged

    if not (Path("results").is_dir() or Path(".snakemake").is_dir()):
        raise FileError("there is no run in this folder. Change to the one that holds results/.")
    for path in remove_damaged(Path("results")):
        print(f"removed {path}")
    shutil.rmtree(".snakemake/locks", ignore_errors=True)
    print("Ready. Run the workflow again to finish it.")
