"""Which recipe made each result. It lies with the results, so it needs nothing of Snakemake's."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from vlpipe.errors import VlpipeError
from vlpipe.results.files import atomically, unwritable


class Receipt:
    """One job's entry. It is opened when the job starts, and lists its files once it ends."""

    def __init__(self, results: Path, name: str, digest: str) -> None:
        self.results, self.digest = results, digest
        self.path = results / ".receipts" / f"{name}.json"
        self.kept = results / ".receipts" / ".kept" / digest

    def start(self) -> None:
        shutil.rmtree(self.kept, ignore_errors=True)
        self._write(None)

    def finish(self, outputs: Iterable[Path], warnings: list[str] | None = None) -> None:
        files = [file for path in outputs for file in (path, *path.rglob("*")) if file.is_file()]
        hashes = {os.path.relpath(file, self.results): [_hash(file), None] for file in files}
        self._write(hashes, self.warnings() if warnings is None else warnings)

    def warnings(self) -> list[str]:
        """Those of the job that made these files, and of the jobs before it."""
        return self._read().get("warnings", [])

    def unfinished(self) -> bool:
        """Whether this very job has been tried, and failed."""
        return self._read() == {"recipe": self.digest, "files": None}

    def holds(self) -> bool:
        """Whether this job made its files, and nothing has changed them since."""
        if not (files := self._files()):
            return False
        seen = {}
        for name, (made, state) in files.items():
            with suppress(FileNotFoundError):  # Snakemake remakes a missing file when it needs it
                status = (self.results / name).stat()
                now = [status.st_size, status.st_mtime_ns]
                if state != now and _hash(self.results / name) != made:
                    return False
                state = now
            seen[name] = [made, state]
        if seen != files:
            with suppress(VlpipeError):  # this only spares hashing the files again
                self._write(seen, self.warnings())
        return True

    def keep(self, log: Path) -> None:
        """Snakemake deletes the files of a whole group when one of its jobs fails."""
        for k, name in enumerate(self._files()):
            _link(self.results / name, self.kept / str(k))
        _link(log, self.kept / "log")

    def restore(self, log: Path | None = None) -> bool:
        """Bring back what was kept, and return whether that is everything."""
        kept = {self.kept / str(k): item for k, item in enumerate(self._files().items())}
        if not kept or not all(
            p.is_file() and _hash(p) == made for p, (_, (made, _)) in kept.items()
        ):
            return False
        for path, (name, _) in kept.items():
            _link(path, self.results / name)
        if log and (self.kept / "log").exists():
            _link(self.kept / "log", log)
        return True

    def release(self) -> None:
        """When no attempt is left: put the kept files back where they are missing."""
        if self.kept.exists():
            if not all((self.results / name).exists() for name in self._files()):
                self.restore()
            shutil.rmtree(self.kept, ignore_errors=True)

    def _files(self) -> dict[str, list]:
        entry = self._read()
        return (entry.get("recipe") == self.digest and entry.get("files")) or {}

    def _read(self) -> dict[str, Any]:
        try:
            return json.loads(self.path.read_bytes())
        except (OSError, ValueError):
            return {}

    def _write(self, files: dict[str, list] | None, warnings: list[str] | None = None) -> None:
        """In place, for speed: a torn entry reads as none, and its job runs again."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            said = {"warnings": warnings} if warnings else {}
            self.path.write_text(json.dumps({"recipe": self.digest, "files": files, **said}))
        except OSError as error:
            raise unwritable(self.path, error) from None


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _link(source: Path, target: Path) -> None:
    with atomically(target) as partial:
        partial.unlink()
        try:
            partial.hardlink_to(source)
        except OSError:  # some file systems have no links
            shutil.copyfile(source, partial)
