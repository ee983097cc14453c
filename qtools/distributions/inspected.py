"""What an observer finds who arrives at a random time: the whole gap, and what is left of it."""

import math

import numpy as np

from qtools.distributions import quadrature
from qtools.distributions.base import Distribution
from qtools.distributions.continuous import Exponential, Gamma, LogNormal, Pareto, Uniform
from qtools.distributions.discrete import MAX_ATOMS, Deterministic, Discrete, Finite
from qtools.validation import Floats


def spread_of(gaps: Distribution) -> Distribution:
    """The length-biased law, under its own name where it has one."""
    if isinstance(gaps, Exponential | Gamma):
        return Gamma(mean=gaps.mean * (1 + gaps.scv), scv=gaps.scv / (1 + gaps.scv))
    if isinstance(gaps, LogNormal):
        return LogNormal(mean=gaps.mean * (1 + gaps.scv), scv=gaps.scv)
    if isinstance(gaps, Pareto) and gaps.shape > 2:
        return Pareto(shape=gaps.shape - 1, mean=gaps.mean * (1 + gaps.scv))
    if gaps.scv == 0:
        return Deterministic(gaps.mean)
    if isinstance(gaps, Finite):
        shares = gaps._values * gaps._chances / gaps.mean
        return Discrete(dict(zip(gaps._values, np.minimum(shares, 1), strict=True)))
    return LengthBiased(gaps)


def residual_of(gaps: Distribution) -> Distribution:
    """The equilibrium law, under its own name where it has one."""
    if isinstance(gaps, Exponential):
        return gaps
    return Uniform(0, gaps.mean) if gaps.scv == 0 else Equilibrium(gaps)


class _Derived(Distribution):
    def __init__(self, gaps: Distribution) -> None:
        self._gaps = gaps
        self._tail_index = gaps._tail_index - 1
        self.mean = self.moment(1)
        second = self.moment(2)
        self.scv = max(second / self.mean**2 - 1, 0.0) if second < math.inf else math.inf


class LengthBiased(_Derived):
    """Each length x is x / E[X] times as likely as it is among the gaps."""

    def __init__(self, gaps: Distribution) -> None:
        super().__init__(gaps)
        self._discrete = gaps._discrete
        self._support = gaps._support
        self._may_hide_spikes = gaps._may_hide_spikes
        self.whole_valued = gaps.whole_valued

    def _moment(self, k: int) -> float:
        return self._gaps.moment(k + 1) / self._gaps.mean

    def _shares(self, cuts: Floats) -> tuple[Floats, Floats]:
        nodes, weights = quadrature.rule(self._gaps, cuts)
        return nodes, nodes * weights / (nodes @ weights)

    def _cdf(self, x: Floats) -> Floats:
        nodes, shares = self._shares(x)
        return np.append(0.0, np.cumsum(shares))[np.searchsorted(nodes, x, side="right")]

    def _sf(self, x: Floats) -> Floats:
        nodes, shares = self._shares(x)
        return quadrature.tail_sums(shares)[np.searchsorted(nodes, x, side="right")]

    def _pdf(self, x: Floats) -> Floats:
        return np.multiply(x / self._gaps.mean, self._gaps._pdf(x), out=0 * x, where=x > 0)

    def _atoms(self, reach: float) -> tuple[Floats, Floats]:
        values, shares = self._shares(np.array([reach]))
        if values[-1] > reach and self._support[1] == math.inf and shares[-1] > 1e-9:
            # The last atom stands for the whole tail, so it must sit at the tail's mean.
            values = np.append(values[:-1], (self.mean - values[:-1] @ shares[:-1]) / shares[-1])
        return values, shares

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        if self._discrete:
            values, shares = self._nearly_all_atoms()
            draws = rng.choice(values, n, p=shares)
            last = values[-2] if self._tail_index < math.inf else math.inf
        else:
            draws = self._draw_by_rejection(n, rng)
            last = quadrature.panel_edges(self._gaps)[-1]
        if self._tail_index < math.inf:
            # Past the last panel or atom, a heavy tail is a plain power law.
            far = draws > last
            stretch = np.minimum(rng.standard_exponential(far.sum()) / self._tail_index, 500)
            extra = last * np.expm1(stretch)
            draws[far] = last + (np.ceil(extra) if self._discrete else extra)
        return draws

    def _nearly_all_atoms(self) -> tuple[Floats, Floats]:
        reach = self._support[0] + 64
        while reach < MAX_ATOMS / 20 and self.sf(reach) > 1e-15:
            reach *= 4
        if self._tail_index == math.inf and self.sf(reach) > 1e-15:
            reach = 50 * self.mean
        return self._shares(np.array([reach]))

    def _draw_by_rejection(self, n: int, rng: np.random.Generator) -> Floats:
        """Choose a short interval by its share, then a point in it by rejection."""
        edges = quadrature.panel_edges(self._gaps)
        cuts = np.unique(np.linspace(edges[:-1], edges[1:], 9))
        nodes, shares = self._shares(cuts)
        chosen = rng.choice(nodes.size, n, p=shares)
        draws = nodes[chosen]
        inner = nodes[1:-1].reshape(cuts.size - 1, -1)
        ceilings = 1.1 * self.pdf(inner).max(axis=1)
        interval = (chosen - 1) // inner.shape[1]
        pending = np.flatnonzero((chosen > 0) & (chosen < nodes.size - 1))
        while pending.size:
            where = interval[pending]
            draws[pending] = rng.uniform(cuts[where], cuts[where + 1])
            pending = pending[rng.random(pending.size) * ceilings[where] > self.pdf(draws[pending])]
        return draws


class Equilibrium(_Derived):
    """The law with density P(X > x) / E[X]."""

    def __init__(self, gaps: Distribution) -> None:
        super().__init__(gaps)
        self._support = (0.0, gaps._support[1])

    def _moment(self, k: int) -> float:
        return self._gaps.moment(k + 1) / ((k + 1) * self._gaps.mean)

    def _cdf(self, x: Floats) -> Floats:
        nodes, weights = quadrature.rule(self._gaps, x)
        shorter = np.searchsorted(nodes, x, side="right")
        whole_gaps = np.append(0.0, np.cumsum(nodes * weights))[shorter]
        return (whole_gaps + x * quadrature.tail_sums(weights)[shorter]) / (nodes @ weights)

    def _sf(self, x: Floats) -> Floats:
        return quadrature.residual_sf(self._gaps, x)

    def _pdf(self, x: Floats) -> Floats:
        return self._gaps.sf(x) / self._gaps.mean

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return spread_of(self._gaps)._draw(n, rng) * rng.random(n)
