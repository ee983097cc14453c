"""The number in M/G/1 and its batch form, from the arrivals during one service.

Every sum here has terms of one sign, so a chance of 1e-200 is as accurate as one of 0.5.
"""

import math

import numpy as np
from scipy import special

from qtools.distributions import Distribution, quadrature
from qtools.theory import poisson, series
from qtools.validation import Floats

_BLOCK = 64


def arrivals_in_service(rate: float, service: Distribution, size: int) -> tuple[Floats, Floats]:
    """P(A = k) and P(A > k) for k below `size`, where A counts Poisson arrivals in a service."""
    # On the scale of √mean, every Poisson probability is a bell of the same width.
    cuts = np.arange(math.sqrt(size) + poisson.REACH) ** 2 / rate
    nodes, weights = quadrature.rule(service, cuts)
    means, weights = rate * nodes[weights > 0], weights[weights > 0]
    exactly = np.empty(size)
    for first in range(0, size, _BLOCK):
        counts = np.arange(first, min(first + _BLOCK, size))[:, None]
        near = slice(*np.searchsorted(means, poisson.likely_between(first, first + _BLOCK)))
        exactly[first : first + _BLOCK] = poisson.pmf(counts, means[near]) @ weights[near]
    past_the_end = special.gammainc(size, means) @ weights
    return exactly, quadrature.tail_sums(exactly)[1:] + past_the_end


def batch_tables(batch: Distribution, size: int) -> tuple[Floats, Floats, Floats]:
    """For j below `size`: P(B = j), P(B > j), and P(J > j).

    J is the number ahead of an item in its own batch, so P(J = j) = P(B > j) / E[B].
    """
    values, chances = batch._atoms(size)
    inside = values < size
    exactly = np.bincount(values[inside].astype(int), chances[inside], size).astype(float)
    more = quadrature.tail_sums(exactly)[1:] + chances[~inside].sum()
    overshoot = chances[~inside] @ (values[~inside] - size)
    return exactly, more, (quadrature.tail_sums(more)[1:] + overshoot) / batch.mean


def items_in_service(more_batches: Floats, batch: Distribution) -> Floats:
    """P(more than n items arrive in a service), from P(more than k batches do)."""
    exactly, more, _ = batch_tables(batch, more_batches.size)
    # Batch k + 1 arrives, and is the one that takes the count past n.
    (before,) = series.compose([more_batches], exactly)
    return series.multiply(before, more, more.size)


def stationary(none: float, more: Floats, idle: float) -> Floats:
    """Balance the crossings of each level: down needs a service in which nobody arrives.

    none is P(A = 0), more[k] is P(A > k), and idle is the chance of an empty system.
    """
    shares = np.zeros(more.size)
    shares[0] = idle
    backwards = more[::-1].copy()
    for n in range(1, more.size):
        upwards = idle * more[n - 1] + shares[1:n] @ backwards[more.size - n : -1]
        shares[n] = upwards / none
    return shares
