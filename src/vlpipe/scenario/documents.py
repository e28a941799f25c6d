"""YAML files as plain data. Scalars stay text, so `NO` and `01001` are ids until the schema."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from vlpipe.errors import ScenarioError
from vlpipe.tables.text import decode

_MOST_COPIES = 1_000_000
_NULLS = ("", "~", "null")
# These look like a space, or like nothing, but YAML takes them for text.
_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"
_MISPLACED = re.compile(rf"(?:^[ -]*|:)([{_SPACES}])")


class _WithBlanks(dict):
    """A mapping that knows which of its keys have nothing at all after them."""

    blank: frozenset[str] = frozenset()


def nulls_in(mapping: dict[str, Any]) -> set[str]:
    """The keys that say `null`. One that is only left blank is more likely a slip."""
    blank = mapping.blank if isinstance(mapping, _WithBlanks) else ()
    return {key for key, value in mapping.items() if value is None and key not in blank}


def read(path: Path) -> Any:
    try:
        return parse_yaml(_text(path), path)
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}. Check the path.") from None


def parse_yaml(content: str, path: Path | str) -> Any:
    """`path` is the place that a message names."""
    try:
        # What is invisible at the end of a line is harmless.
        content = re.sub(rf"(?m)(?<![ \t{_SPACES}])[ \t{_SPACES}]+$", "", content)
        return _plain(yaml.compose(content, yaml.BaseLoader), path, [len(content) + _MOST_COPIES])
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = _unseen(content, line) or f"line {line}: {error.problem}. Mend the YAML."
        raise ScenarioError(f"{path}: {cause}") from None
    except yaml.YAMLError:
        raise ScenarioError(f"{path}: this holds control codes. Save it as plain text.") from None
    except RecursionError:
        raise ScenarioError(f"{path}: aliases or brackets nest without end. Undo that.") from None


def _text(path: Path) -> str:
    content = path.read_bytes()
    try:
        return decode(content, path, "Save it as UTF-8.")[0]
    except ScenarioError:
        # The code page of comments does not matter.
        bare = re.sub(rb"(^|\s)#[^\r\n]*", rb"\1", content)
        if not bare.isascii():
            raise
        return decode(bare, path, "Save it as UTF-8.")[0]


def _unseen(content: str, failed: int) -> str | None:
    """The cause of a failure that cannot be seen in an editor."""
    lines = [re.sub(r"(^|\s)#.*", "", line) for line in content.split("\n")[:failed]]
    for number, line in enumerate(lines, 1):
        if found := _MISPLACED.search(line):
            return f"line {number}: {_odd_space(found[1])}"
    if "\t" in lines[-1]:
        return f"line {failed}: this has a tab, which YAML does not take. Use spaces."
    return None


def _odd_space(space: str) -> str:
    name = f"{unicodedata.name(space).lower()} (U+{ord(space):04X})"
    return f"there is a {name} where YAML needs a plain space. Type the spaces anew."


def _scalar(node: yaml.ScalarNode, path: Path | str, is_key: bool = False) -> str | None:
    if node.style is not None:
        return node.value
    where = f"{path}: line {node.start_mark.line + 1}"
    text = node.value if is_key else node.value.strip(f" {_SPACES}")
    if found := _MISPLACED.search(text) or re.search(rf"([{_SPACES}])(#|$)", text):
        raise ScenarioError(f"{where}: {_odd_space(found[1])}")
    return None if text in _NULLS and not is_key else text


def _plain(node: yaml.Node | None, path: Path | str, budget: list[int]) -> Any:
    budget[0] -= 1
    if budget[0] < 0:
        raise ScenarioError(f"{path}: aliases expand to over a million values. Write them out.")
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node, path)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, path, budget) for item in node.value]
    mapping: dict[str, Any] = {}
    for key, value in node.value if node else ():
        where = f"{path}: line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise ScenarioError(f"{where}: a key must be plain text.")
        _scalar(key, path, is_key=True)
        if key.value.isdecimal() and value.value == "" and getattr(node, "flow_style", False):
            raise ScenarioError(
                f"{where}: a number has a comma before {key.value}. Write 0.5 or 1000."
            )
        if key.value in mapping:
            raise ScenarioError(f"{where}: duplicate key {key.value!r}. Keep one of the two.")
        mapping[key.value] = _plain(value, path, budget)
    merged = mapping.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise ScenarioError(f"{path}: `<<` merges mappings only. Point it at one.")
        mapping = defaults | mapping
    if node and (blank := frozenset(key.value for key, value in node.value if value.value == "")):
        mapping = _WithBlanks(mapping)
        mapping.blank = blank
    return mapping
