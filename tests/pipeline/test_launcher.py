"""Jobs forked from the launcher behave as processes of their own."""

import sys
import time
from contextlib import suppress

import psutil
import pytest
from projects import edit, own_package, project_in, start, wait_for

TINY = "extends: test1\nsolvers: [limit]\ntime: {end: 1}\n"
# Loaded by every Python in the run. Each job names its process, and waits for the word to go on.
HOLD = """
import os, sys, time
if "vlpipe.pipeline." in " ".join(sys.orig_argv[:4]):
    from vlpipe.pipeline.ledger import Receipt
    begin = Receipt.start
    def hold(receipt):
        name = receipt.path.parent.name
        with open("starting", "w") as file:
            print(os.getpid(), file=file)
        os.rename("starting", f"{name}.pid")
        while not os.path.exists(f"{name}.go"):
            time.sleep(0.02)
        begin(receipt)
    Receipt.start = hold
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the launcher is for Linux")


def has_ended(process):
    for _ in range(600):
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.05)
                continue
        return True
    return False


def test_kills_and_edits_reach_the_jobs_and_nothing_is_left(tmp_path):
    package, own = own_package(tmp_path)
    (package.parent / "sitecustomize.py").write_text(HOLD)
    project = project_in(tmp_path / "project", dict.fromkeys("abcd", TINY))
    (tmp_path / "t").mkdir()
    own["env"]["TMPDIR"] = str(tmp_path / "t")
    run = start(project, "--cores", "1", *(f"results/{x}/limit.nc" for x in "abcd"), **own)

    def next_job():
        wait_for(lambda: list(project.glob("*.pid")), run)
        file = next(project.glob("*.pid"))
        job = psutil.Process(int(file.read_text()))
        file.unlink()
        return file.stem, job

    killed, job = next_job()
    launcher = job.parent()
    assert "launcher" in " ".join(launcher.cmdline())
    job.kill()

    _, job = next_job()
    family = psutil.Process(run.pid).children(recursive=True)
    for script in (x for x in family if "-I" in x.cmdline()):
        script.kill()  # as Snakemake does, to cancel a job
    assert has_ended(job)

    name, job = next_job()
    assert job.parent() == launcher
    edit(package / "results/layout.py", '"""The', '"""All the')
    (project / f"{name}.go").touch()

    last, job = next_job()
    assert job.parent() != launcher
    (project / f"{last}.go").touch()
    said = run.communicate()[0]
    assert f"results/{killed}/limit.nc: this was killed" in said
    forked, fresh = ((project / f"results/{x}/limit.nc").read_bytes() for x in (name, last))
    assert forked == fresh
    assert (run.returncode, has_ended(launcher)) == (1, True)
    assert not list(tmp_path.glob("t/vlpipe-*"))
