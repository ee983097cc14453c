"""Sums of independent whole-number variables, each held as two tables.

Tails have a table of their own, so nothing is subtracted and a chance of 1e-200 keeps its digits.
"""

from dataclasses import dataclass

import numpy as np

from qtools.distributions import Distribution
from qtools.distributions.quadrature import tail_sums
from qtools.theory import series
from qtools.validation import Floats


@dataclass
class Count:
    """exactly[k] is P(X = k) and more[k] is P(X > k), as far as the tables go."""

    exactly: Floats
    more: Floats

    @classmethod
    def of_masses(cls, exactly: Floats, beyond: float) -> "Count":
        return cls(exactly, tail_sums(exactly)[1:] + beyond)

    def plus(self, other: "Count") -> "Count":
        """The sum of the two. This one may be only part of a law, but `other` must be whole."""
        size = self.more.size
        return Count(
            series.multiply(self.exactly, other.exactly, size),
            series.multiply(self.exactly, other.more, size) + self.more,
        )

    def copies_of(self, term: "Count") -> "Count":
        """The sum of this many independent terms."""
        exactly, before = series.compose([self.exactly, self.more], term.exactly)
        # There is a term after the first j, and it is the one that takes the sum past k.
        return Count(exactly, series.multiply(before, term.more, before.size))

    def repeated(self, again: float) -> "Count":
        """The sum of n copies, where n = 0, 1, ... has the chance (1 - again) · again^n."""
        visits = series.renewals(again * self.exactly, 1 - again * self.exactly[0])
        return Count((1 - again) * visits, again * series.multiply(visits, self.more, visits.size))

    def from_on(self, first: int) -> "Count":
        """The part of the law at `first` and above. `first` is 1 or more."""
        k = np.arange(self.more.size)
        return Count(self.exactly * (k >= first), self.more[np.clip(k, first - 1, k[-1])])


def batch_size(batch: Distribution, size: int) -> Count:
    values, chances = batch._atoms(size)
    inside = values < size
    exactly = np.bincount(values[inside].astype(int), chances[inside], size).astype(float)
    return Count.of_masses(exactly, chances[~inside].sum())


def ahead_in_batch(batch: Distribution, size: int) -> Count:
    """The number ahead of an item in its own batch: j, with the chance P(B > j) / E[B]."""
    values, chances = batch._atoms(size)
    overshoot = float(chances @ np.maximum(values - size, 0))
    return Count.of_masses(batch_size(batch, size).more / batch.mean, overshoot / batch.mean)
