"""The JSON schemas and the docs' key reference, from the pydantic models.

`python -m vlpipe.cli.key_reference`, in the repository's root, writes them.
"""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from vlpipe.experiments.schema import Experiment, solver_names
from vlpipe.fitting.schema import Fit
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import registry
from vlpipe.tables.file import File

Schema = dict[str, Any]
# Rows of a list replace their parent's, so they are whole. A mapping may be a partial overlay.
_WHOLE = (
    "Node",
    "Move",
    "Route",
    "Seed",
    "Trigger",
    "Experiment",
    "Range",
    "Equal",
    "Fit",
    "SampleFile",
    "SiteFile",
    "Prior",
)
_NUMBER = r"^[-+]?[0-9.]+[eE][-+]?[0-9]+$"
_INTRODUCTION = """# Keys

<!-- Written by `make reference` from the models in src/vlpipe. Edit those. -->

Unknown keys are errors. [Scenarios](scenarios.md), [Experiments](experiments.md) and
[Fits](fits.md) show the keys in use. A key of the type "by node" takes one value, or
`{default: X, nodes: {ID: Y}}`, and each value keeps to the range of the single number. A
**required** key is needed wherever its section is given, in the file itself or in one that it
extends. Any other may be left out.
"""
# Where other keys decide whether one is needed, which a JSON schema's list does not say.
_NEEDED = {
    "Contact.rate": "unless `reproduction_number` is given",
    **dict.fromkeys(
        ("Contact.decay", "Contact.transmission", "Quarantine.decay"), "without stages"
    ),
    **dict.fromkeys(
        ("Quarantine.test_rate", "Quarantine.isolate"), "unless only transitions isolate"
    ),
    "Seed.law": "unless `stage` is given",
    "Seed.nodes": "unless a table names them",
    "Intervention.start": "without a trigger or a schedule",
    "Transition.rate": "unless `at` or `meets` is given",
    "ValueFile.node": "unless `time` is given",
    "Matrix.rows": "unless `columns` is given",
    "Experiment.vary": "unless `compare` is given",
    "Experiment.samples": "for `latin_hypercube` and `sobol`",
    "Fit.estimate": "unless `drift` is given",
    "Range.points": "in a grid or a list",
}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def json_schema(model: type[BaseModel]) -> Schema:
    """What an editor should accept in one file."""
    schema = _loosened(model.model_json_schema())
    keys = schema["properties"]
    if model is Experiment:
        keys["solver"] |= {"type": "string", "enum": solver_names()}
    if model is Scenario:
        keys["solvers"]["anyOf"][0]["items"] = {"type": "string", "enum": list(registry())}
        parts = schema["$defs"]
        # A seed with a stage needs no law, and an overlay removes a stage or transition with null.
        parts["Seed"]["required"].remove("law")
        parts["Seed"]["anyOf"] = [{"required": ["law"]}, {"required": ["stage"]}]
        for name in "Stage", "Transition":
            parts[name]["type"] = ["object", "null"]
        for name in "network", "initial":
            meaning = keys[name].pop("description")
            keys[name] = {"description": meaning, "anyOf": [keys[name], {"type": "string"}]}
        meaning = "A scenario beside this one, or a path. Mappings merge, and lists replace."
        disease = (
            "The name of a file in `../diseases/`, or a path. It gives `stages` and `transitions`."
        )
        named = {"extends": meaning, "disease": disease}
        schema["properties"] = {
            k: {"description": v, "type": "string"} for k, v in named.items()
        } | keys
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _loosened(node: Any) -> Any:
    if isinstance(node, list):
        return [_loosened(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {"anyOf" if key == "oneOf" else key: _loosened(value) for key, value in node.items()}
    if "ge" in node:  # pydantic's name for a second lower bound on one number
        node["minimum"] = node.pop("ge")
    if node.get("title") not in _WHOLE:
        node.pop("required", None)
    if "properties" not in node:
        node.pop("title", None)
    # An editor reads an unquoted id as a number or a truth value, and may read 1e6 as text.
    if node.get("type") == "string" and not {"enum", "const"} & node.keys():
        node["type"] = ["string", "number", "boolean"]
    elif node.get("type") in ("integer", "number"):
        node |= {"type": [node["type"], "string"], "pattern": _NUMBER}
    return node


def key_reference() -> str:
    sections: dict[str, Schema] = {}
    required: set[str] = set()
    for model in Scenario, File, Experiment, Fit:
        schema, strict = json_schema(model), model.model_json_schema()
        _gather(schema, schema.get("$defs", {}), sections)
        for part in strict, *strict.get("$defs", {}).values():
            required |= {f"{part['title']}.{name}" for name in part.get("required", ())}
    lines = [_INTRODUCTION]
    for title, section in sections.items():
        lines += [f"## {title}", ""]
        keys = section["properties"]
        # A section that adds to another lists only what it adds.
        parts = {name: other["properties"] for name, other in sections.items()}
        if bases := [name for name, part in parts.items() if part.items() < keys.items()]:
            base = max(bases, key=lambda name: len(parts[name]))
            lines += [f"The keys of [{base}](#{base.lower()}), and:", ""]
            keys = {name: key for name, key in keys.items() if name not in parts[base]}
        lines += ["| key | type and range | default | meaning |", "|---|---|---|---|"]
        for name, key in keys.items():
            default = key.get("default")
            shown = "" if default is None or isinstance(default, dict | list) else f"`{default}`"
            if (own := f"{title}.{name}") in required or own in _NEEDED:
                shown = f"**required** {_NEEDED.get(own, '')}".strip()
            elif key["description"].startswith("For `") and title in ("Seed", "Curve", "Prior"):
                shown = "**required** for these"
            kinds = ", ".join(dict.fromkeys(_kinds(key))).replace("|", "\\|")
            lines.append(f"| `{name}` | {kinds} | {shown} | {key['description']} |")
        lines.append("")
    return "\n".join(lines)


def _gather(node: Any, definitions: Schema, sections: dict[str, Schema]) -> None:
    """The sections, in the order in which a reader meets them."""
    if isinstance(node, dict) and "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]]
    if isinstance(node, dict) and "properties" in node:
        if not node["title"].startswith("ByNode"):
            sections.setdefault(node["title"], node)
        node = node["properties"]
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    ):
        _gather(child, definitions, sections)


def _kinds(key: Schema) -> list[str]:
    if "$ref" in key:
        name = key["$ref"].rpartition("/")[2]
        return ["by node" if name.startswith("ByNode") else f"[{name}](#{name.lower()})"]
    if "anyOf" in key:
        return [kind for option in key["anyOf"] for kind in _kinds(option)]
    if "enum" in key or "const" in key:
        return [f"`{word}`" for word in key.get("enum", [key.get("const")])]
    kind = key["type"] if isinstance(key["type"], str) else key["type"][0]
    if kind in ("integer", "number"):
        return [f"{kind} {_range(key)}".strip()]
    if key.get("format") == "date":
        return ["date"]
    if kind == "array":
        return [f"list of {' or '.join(_kinds(key['items']))}" if "items" in key else "pair"]
    if (
        kind == "object"
        and isinstance(inner := key.get("additionalProperties"), dict)
        and "$ref" in inner
    ):
        return [f"{_kinds(inner)[0]} by name"]
    return [] if kind == "null" else [{"string": "text", "object": "mapping"}.get(kind, kind)]


def _range(key: Schema) -> str:
    bounds = {sign: key[name] for name, sign in _BOUNDS.items() if key.get(name, 2**63) < 2**63}
    if bounds.keys() == {"≥", "≤"}:
        return f"from {bounds['≥']:g} to {bounds['≤']:g}"
    return " and ".join(f"{sign} {bound:g}" for sign, bound in bounds.items())


def generated_files() -> dict[str, str]:
    """By path in the repository."""
    models: dict[str, type[BaseModel]] = {
        "scenario": Scenario,
        "experiment": Experiment,
        "fit": Fit,
    }
    schemas = {
        f"config/{name}.schema.json": json.dumps(json_schema(model), indent=1) + "\n"
        for name, model in models.items()
    }
    return schemas | {"docs/keys.md": key_reference()}


if __name__ == "__main__":
    for path, text in generated_files().items():
        Path(path).write_text(text, "utf-8")
