"""A process that loads the libraries once, and forks for each job on Snakemake's own machine.

Most jobs take less time than their imports. Each still gets a process of its own, with the folder,
environment and streams that Snakemake gave to `start.py`, and it ends if that script does.
"""

import atexit
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NoReturn

from vlpipe.common import code, machine
from vlpipe.pipeline import run, start
from vlpipe.pipeline.warming import warm_for

_LEAST_MEMORY = 2e9  # it keeps up to 400 MB to itself
_POOLS = ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")  # a fork would lose their threads


@cache
def provide() -> None:
    """Start it for as long as this process lives. Where that cannot be, jobs start afresh."""
    if sys.platform != "linux" or machine.machine_memory() < _LEAST_MEMORY:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as door:
        folder = tempfile.mkdtemp(prefix="vlpipe-")  # which no other user can enter
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        door.bind(path := f"{folder}/launcher")
        door.listen(socket.SOMAXCONN)
        deaf = "import signal; signal.signal(signal.SIGINT, lambda *_: None)"
        program = f"{deaf}; {start.PRELUDE}; from {__name__} import serve; serve()"
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", program, str(door.fileno()), _package_state()],
            stdin=subprocess.PIPE,
            pass_fds=[door.fileno()],
            env=os.environ | {f"{pool}_NUM_THREADS": "1" for pool in _POOLS},
        )
        atexit.register(process.communicate)
        os.environ[start.VARIABLE] = path


def serve() -> NoReturn:
    """Until its standard input closes, as it does however Snakemake ends."""
    door, loaded = socket.socket(fileno=int(sys.argv[1])), sys.argv[2]
    folder = Path(door.getsockname()).parent
    while sys.stdin not in select.select([door, sys.stdin], [], [])[0]:
        with door.accept()[0] as caller, suppress(OSError, ValueError):
            _launch(door, caller, loaded, folder)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    door.close()
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _launch(door: socket.socket, caller: socket.socket, loaded: str, scratch: Path) -> None:
    streams = socket.recv_fds(caller, 1, 3)[1]
    try:
        with caller.makefile("rb") as request:
            arguments, folder, variables = json.loads(request.readline())
        warm_for(arguments[0], scratch)
        # After an edit, what is loaded here may not be what a job finds on disk and vouches for.
        if _package_state() != loaded:
            return
        gc.freeze()  # or the collector would make each job copy all of these pages
        if not os.fork():
            door.close()
            _work(caller, streams, arguments, folder, variables)
    finally:
        for stream in streams:
            os.close(stream)


def _work(
    caller: socket.socket,
    streams: list[int],
    arguments: list[str],
    folder: str,
    variables: dict[str, str],
) -> NoReturn:
    import fcntl  # which Windows lacks

    status = 1
    try:
        # The caller sends nothing more, so SIGIO now means that it has gone, and ends this too.
        fcntl.fcntl(caller, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(caller, fcntl.F_SETFL, os.O_ASYNC)
        caller.sendall(start.STARTED)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(variables)
        sys.argv[1:], tempfile.tempdir = arguments, None
        status = run.status_of(*arguments)
    except BrokenPipeError:
        pass
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            caller.sendall(bytes([status]))
        os._exit(status)


def _package_state() -> str:
    states = (path.stat() for path in code.modules().values())
    return code.digest(sorted((state.st_size, state.st_ctime_ns) for state in states))
