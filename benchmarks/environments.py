"""The programs that vlpipe is measured against, each installed on first use in `.venv-bench`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv-bench"
RELEASE = "d30a136"
RELEASED_SOURCE = FOLDER / "released" / "source"  # its files, with its config and Snakefile
REQUIREMENTS = {
    # With today's libraries, so that a ratio compares vlpipe's own code.
    "released": [str(RELEASED_SOURCE), "--constraint", str(ROOT / "constraints.txt")],
    "laser": ["laser-generic==1.1.0"],
    "covasim": ["covasim==4.0.1"],
}
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def python_of(name: str) -> Path:
    """The interpreter of one of REQUIREMENTS. Its commands lie beside it."""
    folder, wanted = FOLDER / name, " ".join(REQUIREMENTS[name])
    python, stamp = folder / "bin" / "python", folder / ".installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return python
    print(f"Installing {name} into {folder}", file=sys.stderr, flush=True)
    subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
    if name == "released":
        _unpack_release()
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--prefer-binary", *REQUIREMENTS[name]], check=True)
    stamp.write_text(wanted)
    return python


def _unpack_release() -> None:
    archive = RELEASED_SOURCE.with_suffix(".tar")
    if subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT).returncode:
        sys.exit(f"This benchmark needs commit {RELEASE}. Run it in a clone with the full history.")
    shutil.unpack_archive(archive, RELEASED_SOURCE)
    archive.unlink()


def ask(name: str, script: Path, *arguments: object) -> Any:
    """Run a script there on one thread, and return the JSON in the last line that it prints."""
    command = [python_of(name), script, *map(str, arguments)]
    variables = os.environ | dict.fromkeys(_THREADS, "1") | {"TQDM_DISABLE": "1"}
    printed = subprocess.run(command, env=variables, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(printed.stdout.splitlines()[-1])
