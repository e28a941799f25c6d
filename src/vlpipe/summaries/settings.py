"""The settings of a scenario, an experiment or any other section, each with its meaning."""

from collections.abc import Iterator
from typing import Any

from vlpipe.common.fields import Section, Variant
from vlpipe.summaries.page import Setting

_MOST_ROWS = 20  # of one list or mapping
_TABLES = ("nodes", "moves", "commuters")  # lists whose rows take one line each


def settings_of(section: Section, prefix: str = "") -> list[Setting]:
    """Every key that has a value, by its dotted name."""
    data = section.to_data()
    found: list[Setting] = []
    for attribute, field in type(section).model_fields.items():
        name, value = field.alias or attribute, getattr(section, attribute)
        # A packed table is no text to read, and `people` takes the place of a seed's `fraction`.
        idle = name == "content" or (name == "fraction" and "people" in data)
        if data.get(name) not in (None, [], {}) and not idle:
            default = value == field.default
            found += _rows(prefix + name, value, data[name], field.description or "", default)
    return found


def _rows(key: str, value: Any, data: Any, meaning: str, default: bool) -> Iterator[Setting]:
    if isinstance(value, Section) and not (isinstance(value, Variant) and "curve" in data):
        # What a table of values is for is said by its key, and by none of its own.
        if "file" in data or "default" in data:
            yield Setting(key, "from a table" if "file" in data else "by node", meaning)
        yield from settings_of(value, f"{key}.")
        return
    if isinstance(value, dict):
        names = {name: f"{key}.{name}" for name in value}
    elif isinstance(value, list) and value and isinstance(value[0], Section):
        names = {k: f"{key}[{k}]" for k in range(len(value))}
    else:
        yield Setting(key, written(data), meaning, default)
        return
    for k, (name, inner) in enumerate(list(names.items())[:_MOST_ROWS]):
        whole = key.rpartition(".")[2] in _TABLES or not data[name]
        part = None if whole else value[name]
        yield from _rows(inner, part, data[name], meaning * (not k), False)
    if len(names) > _MOST_ROWS:
        yield Setting(key, f"and {len(names) - _MOST_ROWS:,} more", "")


def written(data: Any) -> str:
    """As it would stand on one line of YAML, without quotes."""
    if isinstance(data, dict):
        return "{" + ", ".join(f"{name}: {written(x)}" for name, x in data.items()) + "}"
    if isinstance(data, list | tuple):
        more = [f"and {len(data) - _MOST_ROWS:,} more"] * (len(data) > _MOST_ROWS)
        return f"[{', '.join([*map(written, data[:_MOST_ROWS]), *more])}]"
    if isinstance(data, bool):
        return str(data).lower()
    return f"{data:.12g}" if isinstance(data, float) else str(data)
