"""Snakemake in a process of its own, forked from one that has imported it, which halves its cost.

vlpipe is imported anew each time, so a test may point it to another copy of the package.
"""

import atexit
import multiprocessing
import os
import sys
import tempfile

LIBRARIES = ["snakemake.cli", "snakemake.persistence", "sqlmodel", "pandas", "scipy.sparse"]


def run_snakemake(folder, arguments, variables):
    """Its exit status, and all that it printed."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with tempfile.NamedTemporaryFile("r") as output:
        process = context.Process(target=_main, args=(folder, arguments, variables, output.name))
        process.start()
        process.join()
        return process.exitcode, output.read()


def _main(folder, arguments, variables, output):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.path[:0] = filter(None, variables.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv = ["snakemake", *arguments]
    for stream in 1, 2:
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    try:
        main()
    finally:
        atexit._run_exitfuncs()  # which multiprocessing leaves out
