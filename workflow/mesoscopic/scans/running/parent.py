"""A process that imports the package once, and forks a copy of itself for each job's script.

Importing takes most of a small job's time. A copy is still a process of its own, so a job that
crashes or is killed takes no other with it. `forking.py` starts this, and sends it the jobs.
"""

import atexit
import gc
import json
import os
import runpy
import signal
import socket
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

_SHARED_BY_JOBS = (
    "snakemake.logging",
    "mesoscopic.scans.batches",
    "mesoscopic.scans.documents",
    "mesoscopic.scans.summaries.gather",
    "mesoscopic.methods.exact.well_mixed",
    "mesoscopic.methods.sampling.table",
    "mesoscopic.simulation.ssa.engine",
    "mesoscopic.figures.scans",
    "mesoscopic.figures.report.page",
    # What those leave until it is first used.
    "scipy.optimize",
    "pyarrow.pandas_compat",
    "snakemake.io",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)


def serve(requests: socket.socket) -> NoReturn:
    """Each request is a new connection, for one job. Ends when Snakemake does."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends this without a traceback
    gc.disable()
    for module in _SHARED_BY_JOBS:
        with suppress(Exception):  # a job that needs it will say what is wrong
            import_module(module)
    with suppress(Exception):
        import_module("mesoscopic.scans.section").Scan.model_rebuild()  # its validator
    gc.freeze()  # or each copy would sweep, and so copy, all that was imported
    gc.enable()
    while connections := socket.recv_fds(requests, 1, 1)[1]:
        with socket.socket(fileno=connections[0]) as connection:
            if os.fork() == 0:
                requests.close()
                _watch_job(connection, on_interrupt)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    os._exit(0)


def _watch_job(connection: socket.socket, on_interrupt: "signal._HANDLER") -> NoReturn:
    """Read a job, and answer with its process's id and then with its exit code, a line each."""
    try:
        with connection.makefile() as lines:
            job = json.loads(lines.readline())
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the job
        if (process := os.fork()) == 0:
            connection.close()
            signal.signal(signal.SIGINT, on_interrupt)
            _run(**job)
        connection.sendall(b"%d\n" % process)
        connection.recv(1)  # Snakemake has begun to measure it
        connection.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]))
    finally:
        os._exit(0)


def _run(script: str, folder: str, environment: dict[str, str]) -> NoReturn:
    """What `python script` does, but for taking the interpreter apart at the end."""
    code = 1
    try:
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        runpy.run_path(script, run_name="__main__")
        code = 0
    except SystemExit as stop:
        code = int(bool(stop.code))
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            atexit._run_exitfuncs()
            sys.stdout.flush()
        os._exit(code)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
