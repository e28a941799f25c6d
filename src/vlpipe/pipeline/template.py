"""The workflow and configs that come with the package, and new projects made from them."""

import json
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path
from urllib.parse import unquote, urlsplit

from vlpipe.common.code import PACKAGE
from vlpipe.results.files import unwritable
from vlpipe.scenario.shipped import ORIGINALS

PARTS = ("Snakefile", "environment.yml", "config", "profiles", "workflow")
WORKFLOW = str(ORIGINALS / "workflow" / "vlpipe.smk")
EXAMPLES = ("paper", "outbreak")
# What the outbreak takes of config/.
_OUTBREAK = ("config.yaml", "*.json", "diseases/*", "outbreak*.yaml", "experiments/distancing.yaml")
_OUTBREAK_CONFIG = (
    b"# What `snakemake` makes by default: names of files in scenarios/ and experiments/.\n"
    b"scenarios: [outbreak]\nexperiments: [distancing]\n"
)
_SHORT = {
    b"PROJECT =": b"from vlpipe.pipeline.template import WORKFLOW\n\nPROJECT =",
    b'include: "workflow/vlpipe.smk"': b"# The installed rules, so that upgrades reach them.\n"
    b"include: WORKFLOW",
}
_THIS_CHECKOUT = b"  - pip:\n      - --editable .\n"
_UNKNOWN_ORIGIN = (
    "  # vlpipe is not on PyPI. Give its checkout or wheel, and uncomment these lines.\n"
    "  # - pip:\n"
    "  #     - /path/to/vlpipe\n"
)


def create(
    folder: Path, copy_workflow: bool = False, example: str = "paper"
) -> tuple[list[Path], list[Path]]:
    """Write the files that `folder` lacks. Returns those written, and those left as they were."""
    written, kept = [], []
    for name, content in _files(copy_workflow, example):
        target = folder / name
        if target.exists() or target.is_symlink():
            kept.append(target)
            continue
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
        except OSError as error:
            raise unwritable(target, error) from None
        written.append(target)
    return written, kept


def _files(copy_workflow: bool, example: str) -> Iterator[tuple[Path, bytes]]:
    parts = [ORIGINALS / part for part in PARTS if copy_workflow or part != "workflow"]
    for source in sorted(path for part in parts for path in (part, *part.rglob("*"))):
        name = source.relative_to(ORIGINALS)
        wanted = example == "paper" or name.parts[0] != "config" or any(map(name.match, _OUTBREAK))
        if wanted and source.is_file() and "__pycache__" not in source.parts:
            content = source.read_bytes()
            if example == "outbreak" and source.name == "config.yaml" and name.parts[0] == "config":
                content = _OUTBREAK_CONFIG
            if source.name == "Snakefile" and not copy_workflow:
                for own, installed in _SHORT.items():
                    content = content.replace(own, installed)
            if source.name == "environment.yml":
                origin = _origin()
                lines = f"  - pip:\n      - {json.dumps(origin)}\n" if origin else _UNKNOWN_ORIGIN
                content = content.replace(b"\r\n", b"\n").replace(_THIS_CHECKOUT, lines.encode())
            yield name, content


def _origin() -> str | None:
    """The requirement that installs this vlpipe again. People share the file, so no secret."""
    if not ORIGINALS.is_relative_to(PACKAGE):
        return f"--editable {ORIGINALS.as_uri()}"
    installed = next(iter(distributions(name="vlpipe", path=[str(PACKAGE.parent)])), None)
    try:
        record = json.loads((installed and installed.read_text("direct_url.json")) or "{}")
        url = urlsplit(record["url"])
    except (KeyError, ValueError):
        return None
    if url.query or (url.scheme == "file" and not Path(unquote(url.path)).exists()):
        return None
    if vcs := record.get("vcs_info"):
        # `git@` is the same for everyone. Any other user's name may be a token.
        host = url.netloc if url.netloc.startswith("git@") else url.netloc.rpartition("@")[2]
        address = f"{vcs['vcs']}+{url.scheme}://{host}{url.path}@{vcs['commit_id']}"
    elif url.scheme == "file":
        address = record["url"]
    else:  # an archive's address can hold a token anywhere
        return None
    folder = f"#subdirectory={record['subdirectory']}" if "subdirectory" in record else ""
    return f"vlpipe @ {address}{folder}"
