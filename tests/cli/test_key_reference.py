"""What the key reference calls required, and its ranges, are what loading insists on."""

import re

import pytest
from examples import paper

from vlpipe import ScenarioError
from vlpipe.cli.key_reference import key_reference

ROWS = {
    (title.lower(), name): (kinds, default)
    for title, text in re.findall(r"## (\w+)\n([^#]*(?:#[^#][^#]*)*)", key_reference())
    for name, kinds, default in re.findall(r"^\| `(\w+)` \| (.*?) \| (.*?) \|", text, re.MULTILINE)
}
SCENARIO = paper("test3_constant", {"recovery": {"rate": 1, "decay": 0.1}, "contact.noise": 0})
SECTIONS = ("mobility", "contact", "quarantine", "recovery", "time", "particles", "kinetic")


def refused(key, value):
    try:
        SCENARIO.replace({key: value})
    except ScenarioError:
        return True
    return False


@pytest.mark.parametrize("section", SECTIONS)
def test_just_the_required_keys_cannot_be_left_out(section):
    given = SCENARIO.to_data()[section]
    required = {name for name in given if "required" in ROWS[section, name][1]}
    assert {name for name in given if refused(f"{section}.{name}", None)} == required


@pytest.mark.parametrize(
    ("key", "text", "inside", "outside"),
    [
        ("contact.transmission", "number from 0 to 1", 1, 1.01),
        ("contact.rate", "number ≥ 0", 0, -0.01),
        ("time.end", "number > 0, date", 1, 0),
        ("particles.replicates", "integer ≥ 1", 1, 0),
        ("kinetic.step", "number from 0.002 to 0.3", 0.3, 0.001),
    ],
)
def test_ranges(key, text, inside, outside):
    assert ROWS[tuple(key.split("."))][0].startswith(text)
    assert (refused(key, inside), refused(key, outside)) == (False, True)
