"""What all figures share."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from vlpipe.plots.fonts import with_fonts
from vlpipe.results.files import atomically
from vlpipe.scenario.graph import Nodes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
_LONGEST = 28  # letters of a name
_LETTERS = 14  # of a legend, in an inch
_HANDLE = 8  # the room of a legend's mark, in letters


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def node_label(nodes: Nodes, index: int) -> str:
    return legend_label(nodes.names[index], "node")


def legend_label(name: str, kind: str) -> str:
    name = _shortened(name)
    # A legend leaves out any label that starts with an underscore.
    return f"{kind} " * (name.isdecimal() or name.startswith("_")) + literal(name)


def stage_label(name: str) -> str:
    return literal(_shortened(name))


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"


def finish(axes: Axes, title: str, across: str, up: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)


def panels_of(count: int, height: float = 3, width: float = 3.3) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(1.5 + width * columns, 0.6 + height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def fit_height(axes: Axes) -> None:
    """One huge load can make a band so wide that it would flatten the curves."""
    heights = np.concatenate([[0], *(np.asarray(line.get_ydata()) for line in axes.lines)])
    axes.set_ylim(0, min(axes.get_ylim()[1], 4 * heights[np.isfinite(heights)].max()) or 1)


def say(axes: Axes, why: str) -> None:
    """Why a panel is empty, if it is."""
    if why:
        box = {"fc": "white", "ec": "none", "alpha": 0.85}
        text = textwrap.fill(why, 36)
        axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, bbox=box)


def legend_below(
    figure: Figure, things: Sequence[Artist], methods: Sequence[Artist], title: str = ""
) -> None:
    """In as many columns as the figure has room for."""
    keys = [*things, *methods]
    lengths = [len(str(key.get_label())) + _HANDLE for key in keys]

    def fits(columns: int) -> bool:
        widths = (part.max(initial=0) for part in np.array_split(lengths, columns))
        return sum(widths) <= _LETTERS * figure.get_figwidth()

    if keys:
        columns = max(filter(fits, range(1, len(keys) + 1)), default=1)
        style = {"frameon": False, "fontsize": 9, "title": title, "title_fontsize": 9}
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, **style)
    elif title:
        figure.supxlabel(title, fontsize=9)


def in_powers(*axes: Axis) -> None:
    """For log axes. Minor ticks, and typesetting powers as mathematics, take most of their time."""
    for axis in axes:
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(_power)


def _power(value: float, _: object) -> str:
    exponent = round(math.log10(value))
    if not math.isclose(value, 10.0**exponent):
        return f"{value:g}"
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def in_thousands(axes: Axes) -> None:
    """Persons are written out, where matplotlib would put 1e6 in a corner."""
    axes.yaxis.set_major_formatter("{x:,.10g}")


def save(figure: Figure, paths: Iterable[str | Path]) -> None:
    """The same figure always gives the same bytes."""
    with_fonts(figure)
    for path in paths:
        form = Path(path).suffix[1:]
        with atomically(path) as partial, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # said once already
            undated = {"CreationDate": None} if form == "pdf" else {}
            figure.savefig(partial, format=form, dpi=130, metadata=undated)
        # Laying out is half the cost of drawing, and once is enough.
        figure.set_layout_engine("none")
