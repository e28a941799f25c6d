"""Follows a page of the manual as a reader would, from the top.

Blocks of `sh` and `python` are run. A `text` block quotes lines that the block before it printed,
with `...` for what is left out. A block after "save this as `PATH`" is written there, and one
after "this is `PATH`" must say what that file says.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
from pathlib import Path

import yaml
from examples import ROOT
from projects import PATH

from vlpipe.cli import main

_BLOCK = re.compile(r"(.*?)^```(\w+)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_FILE = re.compile(r"(save\sthis\sas|this\sis)\s`([^`]+)`[^`]*:\s*\Z", re.IGNORECASE)


def follow(page, folder, instead=None):
    """Returns what each command printed, and Python's names. `instead` has cheaper commands."""
    instead, printed, names, last = dict(instead or {}), {}, {}, ""
    with contextlib.chdir(folder):
        for before, language, block in _BLOCK.findall((ROOT / page).read_text("utf-8")):
            if file := _FILE.search(before):
                path = Path(file[2])
                if file[1].lower().startswith("save"):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_text(block, "utf-8")
                assert yaml.safe_load(block) == yaml.safe_load(path.read_text("utf-8")), path
            elif language == "sh":
                lines = block.replace("\\\n", "").splitlines()
                printed |= {line: _run(instead.pop(line, line)) for line in lines}
                last = "".join(printed[line] for line in lines)
            elif language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as out:
                    exec(block, names)
                last = out.getvalue()
            else:
                assert language == "text", f"nothing checks this block of {page}:\n{block}"
                for line in block.splitlines():
                    quoted = ".*".join(map(re.escape, line.strip().split("...")))
                    assert re.search(rf"(?m)^ *{quoted} *$", last), f"{line}\n\n{last}"
    assert not instead, "the page no longer has these commands"
    return printed, names


def _run(line):
    program, *arguments = shlex.split(line)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    if program == "vlpipe" and arguments[0] != "summarise":  # this saves a start of Python
        out = io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out):
            assert main(arguments) == 0, out.getvalue()
        return out.getvalue()
    done = subprocess.run(
        ["bash", "-ec", line],
        env=os.environ | {"PATH": PATH},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout
