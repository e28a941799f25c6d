"""A self-contained page of an answer. All text is escaped, since any of it may be a user's."""

import base64
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape, unescape
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

_STYLE = """
body{font:17px/1.5 system-ui,sans-serif;color:#1c2430;background:#fff;max-width:62rem;
margin:2rem auto;padding:0 1.2rem;overflow-wrap:break-word}
h1{margin:0 0 .6rem}h2{margin:2.2rem 0 .6rem;font-size:1.25rem;border-bottom:1px solid #ccd2da}
p,li{max-width:48rem}.kind,.note,figcaption,footer,.default{color:#566070}.kind{margin:0}
.verdict,.warnings{padding:.7rem 1rem;border-left:5px solid #0072b2;background:#eef5fa}
.verdict{font-size:1.2rem;max-width:none}
.warnings{border-color:#e69f00;background:#fdf6e6;padding-left:2rem}
.short{white-space:nowrap}.wide{overflow-x:auto}
table{border-collapse:collapse;font-variant-numeric:tabular-nums}
td,th{padding:.3rem 1.1rem .3rem 0;border-bottom:1px solid #e3e7ec;text-align:left;
vertical-align:top}table,.note,figcaption,footer,pre{font-size:.9rem}
.settings td:nth-child(2){min-width:12rem;overflow-wrap:anywhere}
figure{margin:1.6rem 0;break-inside:avoid}img{max-width:100%;zoom:.6}
pre{white-space:pre-wrap}footer{margin:2rem 0}
"""
# The page needs nothing from outside, so the browser is told to fetch and to run nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_META = re.compile(r'<meta name="(verdict|warning)" content="(.*)">')


class Table(NamedTuple):
    title: str
    rows: Sequence[Sequence[str]]  # the first is the header
    note: str = ""


class Picture(NamedTuple):
    path: Path  # of a PNG file
    caption: str


class Setting(NamedTuple):
    key: str
    value: str
    meaning: str  # our own text, in which backticks mark code
    default: bool = False


@dataclass(frozen=True)
class Page:
    """A part that is empty is left out."""

    kind: str  # such as "Scenario"
    title: str
    verdict: str  # a sentence or two, which the terminal shows too
    sentences: Sequence[str] = ()  # each is a paragraph
    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    figures: Sequence[Picture] = ()
    readings: Sequence[str] = ()  # lines on how the data files were read
    settings: Sequence[Setting] = ()
    footer: str = ""


class Headline(NamedTuple):
    verdict: str
    warnings: list[str]


def as_html(page: Page) -> str:
    return "\n".join([*_head(page), *_body(page), "</html>", ""])


def headline_of(path: Path) -> Headline:
    """What a written page says first. Only its head is read."""
    with path.open(encoding="utf-8", errors="replace") as file:
        head = takewhile(lambda line: not line.startswith("<body>"), file)
        said = [(found[1], unescape(found[2])) for found in map(_META.match, head) if found]
    return Headline(
        " ".join(text for name, text in said if name == "verdict"),
        [text for name, text in said if name == "warning"],
    )


def _head(page: Page) -> Iterator[str]:
    yield '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    for name, text in ("verdict", page.verdict), *(("warning", x) for x in page.warnings):
        yield f'<meta name="{name}" content="{escape(" ".join(text.split()))}">'
    yield _tag("title", " ".join(f"{page.title}: summary".split()))
    yield f"<style>{_STYLE}</style>\n</head>"


def _body(page: Page) -> Iterator[str]:
    yield "<body>"
    yield from (_tag("p", page.kind, "kind"), _tag("h1", page.title))
    yield _tag("p", page.verdict, "verdict")
    yield from (_tag("p", sentence) for sentence in page.sentences)
    if page.warnings:
        yield '<h2>Warnings</h2>\n<ul class="warnings">'
        yield from (*(_tag("li", warning) for warning in page.warnings), "</ul>")
    for title, (header, *rows), note in page.tables:
        yield _tag("h2", title)
        yield _table(header, ("".join(_cell(cell) for cell in row) for row in rows))
        yield from [_tag("p", note, "note")] * bool(note)
    if page.figures:
        yield from ("<h2>Figures</h2>", *map(_figure, page.figures))
    if page.readings:
        yield from ("<h2>How the files were read</h2>", _tag("pre", "\n".join(page.readings)))
    if page.settings:
        yield "<h2>Settings</h2>"
        yield _table(("key", "value", "meaning"), map(_setting, page.settings), "settings")
    yield from [_tag("footer", page.footer)] * bool(page.footer)
    yield "</body>"


def _tag(name: str, text: str, style: str = "") -> str:
    marked = f' class="{style}"' * bool(style)
    return f"<{name}{marked}>{escape(text)}</{name}>"


def _cell(text: str) -> str:
    """A date would break at its hyphens."""
    return _tag("td", text, "short" if len(text) <= 12 else "long")


def _table(header: Sequence[str], rows: Iterable[str], style: str = "") -> str:
    lines = ["".join(_tag("th", cell) for cell in header), *rows]
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="{f"wide {style}".strip()}"><table>\n{body}\n</table></div>'


def _figure(picture: Picture) -> str:
    content = base64.b64encode(picture.path.read_bytes()).decode()
    image = f'<img alt="{escape(picture.caption)}" src="data:image/png;base64,{content}">'
    return f"<figure>{image}\n{_tag('figcaption', picture.caption)}</figure>"


def _setting(setting: Setting) -> str:
    meaning = re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(setting.meaning))
    mark = f" {_tag('span', '(default)', 'default')}" * setting.default
    key = _tag("code", setting.key)
    return f"<td>{key}</td><td>{escape(setting.value)}{mark}</td><td>{meaning}</td>"
