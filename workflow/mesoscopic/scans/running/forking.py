"""Run this workflow's scripts as copies of `parent.py`, which spares each job its imports.

The rules are ordinary `script:` rules. Snakemake has no hook for how a script is started, so the
method that does it is wrapped. Any job that a copy cannot stand in for is left to that method, and
so is every job if this version of Snakemake is not built as expected.
"""

import atexit
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mesoscopic.scans.layout import workflow_root
from mesoscopic.scans.sharing import can_fork

# Libraries read these as they are imported. A job with several cores divides its own work.
_LIBRARIES = "OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR"
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in _LIBRARIES}
_SURROUNDINGS = "conda_env", "container_img", "env_modules", "shadow_dir"


class _Job(NamedTuple):
    script: str
    environment: dict[str, str]
    benchmark: Any


@cache
def started_parent() -> "Parent | None":
    """The sooner this is first called, the more the parent imports while Snakemake starts."""
    return Parent() if can_fork() else None


class Parent:
    def __init__(self) -> None:
        self._requests, far_end = socket.socketpair()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-Pm", f"{__package__}.parent", str(far_end.fileno())],
                # Arrow would start a thread, and a process with two cannot be forked safely.
                env=os.environ | _ONE_THREAD | {"JE_ARROW_MALLOC_CONF": "background_thread:false"},
                pass_fds=[far_end.fileno()],
            )
        atexit.register(self.stop)

    def take_over_scripts(self) -> None:
        try:
            from snakemake.benchmark import benchmarked
            from snakemake.script import PythonScript

            start_afresh = PythonScript.execute_script
        except (ImportError, AttributeError):
            return

        def execute_script(script: Any, *arguments: Any, **options: Any) -> None:
            job = _plain_job(script, *arguments, **options)
            if not (job and self._run(job, benchmarked)):
                start_afresh(script, *arguments, **options)

        PythonScript.execute_script = execute_script

    def stop(self) -> None:
        """Any copy that is at work goes on."""
        self._requests.close()
        self._process.kill()
        self._process.wait()

    def _run(self, job: _Job, benchmarked: Any) -> bool:
        """Whether the script was started. If it fails, so does this, as Snakemake would."""
        request = {"script": job.script, "folder": str(Path.cwd()), "environment": job.environment}
        connection, far_end = socket.socketpair()
        with connection, connection.makefile() as answers:
            try:
                with far_end:
                    socket.send_fds(self._requests, [b"\0"], [far_end.fileno()])
                connection.sendall(json.dumps(request).encode() + b"\n")
                process = int(answers.readline())
            except (OSError, ValueError):
                if not self._was_interrupted():
                    return False
                code = -signal.SIGINT.value
            else:
                with benchmarked(process, job.benchmark) if job.benchmark else nullcontext():
                    connection.sendall(b"\n")  # until now, even a finished job can be measured
                    code = int(answers.readline() or 1)
        if code:
            raise subprocess.CalledProcessError(code, job.script)
        return True

    def _was_interrupted(self) -> bool:
        """After Ctrl-C, a job that was waiting for the parent must not start in the usual way."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(timeout=1) == -signal.SIGINT
        return False


def _plain_job(script: Any, file: Any = None, *others: Any, **options: Any) -> _Job | None:
    """The job, if it is one of ours that needs no other environment than this one."""
    if not isinstance(file, str) or others or any(options.values()):
        return None
    try:
        ours = (workflow_root() / "workflow" / "scripts").resolve()
        is_ours = script.is_local and Path(script.local_path).resolve().parent == ours
        if not is_ours or any(getattr(script, s) for s in _SURROUNDINGS):
            return None
        scratch = script.resources.get("tmpdir")
        environment = os.environ | _ONE_THREAD | ({"TMPDIR": str(scratch)} if scratch else {})
        return _Job(file, environment, script.bench_record)
    except (AttributeError, TypeError):
        return None
