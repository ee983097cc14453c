"""Sums of discrete variables, atom by atom."""

from fractions import Fraction

import numpy as np

from qtools.validation import Floats

# Values this close, relative to their size, count as equal: 0.1 + 0.2 is 0.3.
SLACK = 1e-10
MAX_PAIRS = 4_000_000

# Increasing values, and the mass at each.
Atoms = tuple[Floats, Floats]


def span(values: Floats) -> float | None:
    """The longest step of which every value is a multiple, if there is one of a useful size."""
    positive = values[values > 0]
    if positive.size == 0:
        return None
    least, parts = float(positive.min()), 1
    while positive.max() / least * parts < 1e8:
        multiples = positive / least * parts
        off = np.abs(multiples - np.round(multiples)) > SLACK * multiples
        if not off.any():
            return least / parts
        finer = Fraction(multiples[off][0]).limit_denominator(100_000).denominator
        if finer == 1:
            break
        parts *= finer
    return None


def steps_within(t: Floats, step: float) -> Floats:
    """How many whole steps fit into t."""
    ratio = t / step
    return np.floor(ratio + np.minimum(SLACK * ratio, 1e-3))


def dense(values: Floats, masses: Floats, step: float, size: int) -> Floats:
    """The mass at each of 0, step, 2 · step, ..., up to `size` of them."""
    index = np.round(values / step)
    return np.bincount(index[index < size].astype(int), masses[index < size], size).astype(float)


def add(first: Atoms, second: Atoms, reach: float) -> Atoms:
    """The atoms, up to `reach`, of the sum of two independent variables."""
    values = np.add.outer(first[0], second[0]).ravel()
    masses = np.multiply.outer(first[1], second[1]).ravel()
    order = np.argsort(values)[: np.count_nonzero(values <= reach * (1 + SLACK))]
    values, masses = values[order], masses[order]
    starts = np.flatnonzero(np.diff(values, prepend=-1) > SLACK * values)
    return values[starts], np.add.reduceat(masses, starts)
