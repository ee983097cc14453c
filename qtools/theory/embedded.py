"""The number in M/G/1 and its batch form, from the arrivals during one service.

Every sum here has terms of one sign, so a chance of 1e-200 is as accurate as one of 0.5.
"""

import math

import numpy as np
from scipy import special

from qtools.distributions import Distribution, quadrature
from qtools.theory import poisson
from qtools.theory.counts import Count
from qtools.validation import Floats

_BLOCK = 64


def arrivals_in_service(rate: float, service: Distribution, size: int) -> Count:
    """The number of Poisson arrivals during one service, tabled for counts below `size`."""
    # On the scale of √mean, every Poisson probability is a bell of the same width.
    cuts = np.arange(math.sqrt(size) + poisson.REACH) ** 2 / rate
    nodes, weights = quadrature.rule(service, cuts)
    means, weights = rate * nodes[weights > 0], weights[weights > 0]
    exactly = np.empty(size)
    for first in range(0, size, _BLOCK):
        counts = np.arange(first, min(first + _BLOCK, size))[:, None]
        near = slice(*np.searchsorted(means, poisson.likely_between(first, first + _BLOCK)))
        exactly[first : first + _BLOCK] = poisson.pmf(counts, means[near]) @ weights[near]
    return Count.of_masses(exactly, special.gammainc(size, means) @ weights)


def stationary(arrivals: Count, idle: float) -> Floats:
    """Balance the crossings of each level: down needs a service in which nobody arrives."""
    none, more = arrivals.exactly[0], arrivals.more
    shares = np.zeros(more.size)
    shares[0] = idle
    backwards = more[::-1].copy()
    for n in range(1, more.size):
        upwards = idle * more[n - 1] + shares[1:n] @ backwards[more.size - n : -1]
        shares[n] = upwards / none
    return shares
