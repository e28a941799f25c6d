"""Making the solver of chosen jobs run out of memory, and counting every job's solves."""

import os
from collections import Counter

# Loaded by every Python of a run.
HOOK = """
import os, sys
if "from vlpipe.pipeline." in " ".join(sys.orig_argv[:4]):
    from vlpipe.model import build
    real = build.build_model
    def build_model(scenario):
        _, in_job, name = sys.argv[-1].partition("results/")
        if in_job:
            with open("attempts", "a") as file:
                print(name, file=file)
            if os.environ["FAILING"] in name:
                raise MemoryError
        return real(scenario)
    build.build_model = build_model
"""


def sabotaged(project, failing):
    """The environment in which the jobs fail whose output's name holds this text."""
    (project / "hook").mkdir(exist_ok=True)
    (project / "hook" / "sitecustomize.py").write_text(HOOK)
    folders = [str(project / "hook"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"PYTHONPATH": os.pathsep.join(folders), "FAILING": failing}


def attempts(project):
    return Counter((project / "attempts").read_text().split())
