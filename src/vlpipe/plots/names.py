"""Names on a map, clear of one another and of the dots."""

import textwrap

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text

from vlpipe.common.numbers import Floats

# A name may stand above, below, beside or at a corner, and so many points from its dot.
_SIDES = np.tile([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)], (5, 1))
_GAPS = np.repeat([0, 7, 15, 26, 42], 8)
_ALONG = np.linspace(0.15, 0.85, 8)
_PAD, _ROUNDS, _LETTERS = 1.2, 3, 16


class Names(Artist):
    """It places them as the figure is drawn, since only then is the map's size known.

    A name that has to stand off gets a line to its dot.
    """

    def __init__(self, axes: Axes, names: list[str], spots: Floats, radii: Floats) -> None:
        super().__init__()
        self.panel, self.spots, self.radii = axes, spots, radii
        line = {"arrowstyle": "-", "lw": 0.5, "color": "0.4", "shrinkA": 0}
        self.texts = [
            axes.annotate(
                textwrap.fill(name, _LETTERS, break_long_words=False),
                tuple(spot),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                size=7,
                arrowprops=line | {"shrinkB": radius},
                in_layout=False,
            )
            for name, spot, radius in zip(names, spots, radii, strict=True)
        ]
        self.set_in_layout(False)
        self.placed_for: list | None = None
        axes.add_artist(self)  # whose low zorder has it drawn before the texts

    def draw(self, renderer: RendererBase) -> None:
        scale = self.panel.figure.dpi / 72
        spots = self.panel.transData.transform(self.spots) / scale
        if self.placed_for == (where := spots.round(1).tolist()):  # as in an animation
            return
        self.placed_for = where
        sizes = np.array([Text.get_window_extent(text, renderer).size for text in self.texts])
        halves = sizes[:, None] / scale / 2 + _PAD
        shifts = _SIDES * (halves + self.radii[:, None, None] + _GAPS[:, None])
        frame = self.panel.bbox.get_points() / scale
        chosen = _chosen(spots, self.radii, shifts, halves, frame)
        for text, own, k in zip(self.texts, shifts, chosen, strict=True):
            text.xyann = tuple(own[k])
            text.arrow_patch.set_visible(bool(_GAPS[k]))  # type: ignore[union-attr]


def _chosen(
    spots: Floats, radii: Floats, shifts: Floats, halves: Floats, frame: Floats
) -> list[int]:
    """Each name's shift that covers least. Names choose in turn, and then choose again."""
    dots, labels = _boxes(spots, radii[:, None]), _boxes(spots[:, None] + shifts, halves)
    # A line is a row of small boxes.
    lines = _boxes(spots[:, None, None] + shifts[:, :, None] * _ALONG[:, None], _PAD)
    parts = np.concatenate([labels[:, :, None], lines], axis=2)
    fixed = 0.2 * _GAPS - _shared(labels, frame[None])
    chosen: dict[int, int] = {}
    for i in [*range(len(spots))] * _ROUNDS:
        taken = [np.delete(dots, i, 0), *(parts[j, k] for j, k in chosen.items() if j != i)]
        covered = _shared(parts[i], np.concatenate(taken)).sum(axis=1)
        chosen[i] = int((covered + fixed[i]).round(3).argmin())
    return list(chosen.values())


def _boxes(middles: Floats, halves: Floats | float) -> Floats:
    """On (..., corner, axis)."""
    return np.stack([middles - halves, middles + halves], axis=-2)


def _shared(boxes: Floats, others: Floats) -> Floats:
    """Each box's area within the others."""
    area = np.ones(1)
    for axis in 0, 1:
        low = np.maximum(boxes[..., 0, axis, None], others[:, 0, axis])
        area = area * (np.minimum(boxes[..., 1, axis, None], others[:, 1, axis]) - low).clip(0)
    return area.sum(axis=-1)
