"""The one list of the searchers of `auto`. The dispatch, the room and the names follow from it."""

from .interface import Searcher
from .searchers import cma, de, descent, groups, hop, probes, swap

# Their points come into a batch in this order.
_LISTED: list[Searcher] = [probes, groups, descent, hop, swap, de, cma]

# One searcher can use any number of points. It asks last, wherever it is listed, to fill the batch.
_FILLER = cma
SEARCHERS = sorted(_LISTED, key=lambda searcher: searcher is _FILLER)

NAMES = tuple(searcher.__name__.rpartition(".")[2] for searcher in SEARCHERS)

# The policy has a rule for each of these. Any other gets what its weights say.
RULED = "probes", "groups", "descent", "hop", "de", "cma"
PROBES, GROUPS, DESCENT, HOP, DE, CMA = map(NAMES.index, RULED)
