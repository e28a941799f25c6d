"""What all figures share."""

from collections.abc import Iterable

from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, paths: Iterable[str]) -> None:
    for path in paths:
        undated = {"CreationDate": None} if path.endswith(".pdf") else {}
        figure.savefig(path, dpi=130, metadata=undated)
