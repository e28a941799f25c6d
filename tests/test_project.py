"""The files around the package stay in step with it."""

import json
import subprocess
import sys

import jsonschema
import pytest
import yaml
from examples import ROOT

import vlpipe
from vlpipe.cli.key_reference import generated_files
from vlpipe.experiments.plan import load_plan


def test_schemas_and_key_reference_are_current():
    for path, text in generated_files().items():
        assert (ROOT / path).read_text("utf-8") == text, "run `make reference`"


@pytest.mark.parametrize(("kind", "load"), [("scenario", vlpipe.load), ("experiment", load_plan)])
def test_shipped_files_load_and_fit_their_schema(kind, load):
    editor = jsonschema.Draft202012Validator(
        json.loads((ROOT / f"config/{kind}.schema.json").read_text())
    )
    for path in (ROOT / "config" / f"{kind}s").glob("*.yaml"):
        load(path)
        data = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
        editor.validate(data)
        assert not editor.is_valid(data | {"tiem": {}})
    assert not editor.is_valid({"contact": {"rate": -1}})


def test_importing_the_package_leaves_the_heavy_libraries_alone():
    code = "import sys, vlpipe.cli, vlpipe.workspace; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "pandas", "xarray", "matplotlib"} & set(loaded)
