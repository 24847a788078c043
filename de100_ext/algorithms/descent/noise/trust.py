"""Steps that are taken on trust.

Long differences show a slope far more exactly than one try shows a gain. So under noise a descent
goes on where the values no longer tell a better point from a worse one.
"""

from typing import Any

from ...._compiled.jit import inline
from ..state import Descent

# In multiples of the noise.
CLEAR = 6.0  # a gain or a loss that is none of its doing
_UNSEEN = 2.0  # a gain that a try cannot show

_WHOLE_STEPS = 2.0  # on trust, before they are averaged


@inline
def weigh_try(descent: Descent[Any], gain: float, noise: float) -> None:
    """Set `slack` for a try that is expected to gain so much, in a measure with this noise.

    Under random noise, such steps grow ever shorter, which averages them (Robbins and Monro, 1951).
    """
    progress = descent.progress
    progress.slack = CLEAR * noise if gain < _UNSEEN * noise else 0.0
    if progress.tries == 0:
        progress.expected_gain = gain
        if progress.slack and descent.noise.is_random:
            progress.t /= max(1.0, progress.idle / _WHOLE_STEPS)
