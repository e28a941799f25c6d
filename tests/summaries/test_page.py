"""The page that any answer is shown on."""

import base64
import re

from examples import paper
from pages import HOSTILE, Parsed

from vlpipe.summaries.page import Page, Picture, Setting, Table, as_html, headline_of
from vlpipe.summaries.settings import settings_of


def page_of(text, picture):
    return Page(
        *[text] * 3,
        sentences=[text],
        warnings=[text, "second"],
        tables=[Table(text, [[text], [text]], text)],
        figures=[Picture(picture, text)],
        readings=[text],
        settings=[Setting(text, text, "A `meaning`.", True)],
        footer=text,
    )


def test_text_stays_text_in_every_part(tmp_path):
    picture = tmp_path / "figure.png"
    picture.write_bytes(b"\x89PNG")
    plain, hostile = (Parsed(as_html(page_of(text, picture))) for text in ("plain", HOSTILE))
    assert hostile.tags == plain.tags
    assert hostile.text == plain.text.replace("plain", HOSTILE)
    assert plain.text.count("plain") == 15


def test_a_page_needs_no_other_file_and_gives_its_headline_back(tmp_path):
    picture, path = tmp_path / "figure.png", tmp_path / "summary.html"
    picture.write_bytes(b"\x89PNG")
    path.write_text(text := as_html(page_of(f"{HOSTILE}\n<body>", picture)), "utf-8")
    embedded = f"data:image/png;base64,{base64.b64encode(picture.read_bytes()).decode()}"
    assert re.findall(r'(?:src|href)="(.*?)"', text) == [embedded]
    assert headline_of(path) == (f"{HOSTILE} <body>", [f"{HOSTILE} <body>", "second"])


def test_empty_parts_have_no_heading():
    assert "<h2>" not in as_html(Page("Scenario", "name", "Verdict."))


def test_settings_have_their_values_and_meanings():
    rows = {x.key: x for x in settings_of(paper("country_spring"))}
    assert rows["time.start"].value == "2020-03-01"
    assert rows["time.start"].meaning.startswith("The date at time 0.")
    assert (rows["kinetic.step"].default, rows["time.start"].default) == (True, False)
