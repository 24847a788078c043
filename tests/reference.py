"""The L-SHADE paper's equations, slowly and plainly, to hold the kernels against."""

import math

TERMINAL = "⊥"


def mutant(x, pbest, r1, r2, f):
    """Eq. (3)."""
    return [a + f * (b - a) + f * (c - d) for a, b, c, d in zip(x, pbest, r1, r2, strict=True)]


def repaired(v, x, bounds):
    """Eq. (4)."""
    return [
        (low + parent) / 2 if value < low else (high + parent) / 2 if value > high else value
        for value, parent, (low, high) in zip(v, x, bounds, strict=True)
    ]


def lehmer_mean(values, gains):
    """Eqs. (7) and (8)."""
    pairs = [(gain / sum(gains), value) for gain, value in zip(gains, values, strict=True)]
    return sum(w * s * s for w, s in pairs) / sum(w * s for w, s in pairs)


class Memory:
    """Algorithm 1. Without a terminal value, as in mL-SHADE, all-zero CRs store zero."""

    def __init__(self, size, f, cr, terminal):
        self.f, self.cr, self.k, self.terminal = [f] * size, [cr] * size, 0, terminal

    def update(self, successful_f, successful_cr, gains):
        if not gains:
            return
        if self.cr[self.k] == TERMINAL or max(successful_cr) == 0:
            self.cr[self.k] = TERMINAL if self.terminal else 0.0
        else:
            self.cr[self.k] = lehmer_mean(successful_cr, gains)
        self.f[self.k] = lehmer_mean(successful_f, gains)
        self.k = (self.k + 1) % len(self.f)


def half_up(x):
    return math.floor(x + 0.5)


def population_size(initial, least, evals, max_evals):
    """Eq. (10)."""
    return half_up((least - initial) / max_evals * evals + initial)
