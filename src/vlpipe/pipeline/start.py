"""The script that starts each job, with the arguments KEY THREADS LOG OUTPUT...

It asks the launcher for a process that has its libraries loaded, and stands in for that process
until it ends. With no launcher it becomes the job itself. To start at once, it imports no vlpipe.
"""

import json
import os
import socket
import sys
from contextlib import suppress

VARIABLE = "VLPIPE_LAUNCHER"  # it holds the path of the launcher's socket
STARTED = b"+"  # the job's first answer. Its second is the exit status
# Imports leave no garbage, and looking for it at the usual pace is a fifth of a short job's time.
PRELUDE = "import gc; gc.set_threshold(200_000)"


def _launched() -> socket.socket | None:
    with suppress(KeyError, OSError):
        path, job = os.environ[VARIABLE], socket.socket(socket.AF_UNIX)
        job.connect(path)
        socket.send_fds(job, [b" "], [0, 1, 2])
        job.sendall(json.dumps([sys.argv[1:], os.getcwd(), dict(os.environ)]).encode() + b"\n")
        if job.recv(1) == STARTED:
            return job
    return None


def _status_of(job: socket.socket) -> int:
    try:
        answer = job.recv(1)
    except KeyboardInterrupt:
        job.settimeout(2)  # the job has heard it too, and may tidy up before it ends with us
        with suppress(OSError):
            job.recv(1)
        raise
    if not answer:
        print(f"vlpipe: {sys.argv[4]}: this was killed, perhaps for memory.", file=sys.stderr)
    return answer[0] if answer else 1


def main() -> int:
    # The launcher's libraries are set up for one thread, and a job with more is long anyway.
    if sys.argv[2] == "1" and (job := _launched()):
        return _status_of(job)
    code = f"{PRELUDE}; from vlpipe.pipeline.run import main; main()"
    os.execv(sys.executable, [sys.executable, "-P", "-c", code, *sys.argv[1:]])


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
