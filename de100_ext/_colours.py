"""Each algorithm's line, which is the same in every picture."""

from collections.abc import Iterable
from typing import Any

# Okabe and Ito's colours, then three of Tol's. Colour-blind readers can tell them apart.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#999999"),
)
_DASHES = "-", "--", ":"
FRAME, WARNING = "#8a949e", "#D7191C"


def styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    return {
        name: {
            "color": _COLOURS[k % len(_COLOURS)],
            "linestyle": _DASHES[k // len(_COLOURS) % len(_DASHES)],
            "linewidth": 1.4,
        }
        for k, name in enumerate(names)
    }
