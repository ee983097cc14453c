"""Expectations under any law, as weighted sums that stay accurate far into the tail."""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from qtools.distributions.base import Distribution
from qtools.validation import Floats

MAX_PANELS = 200_000

_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(12)
_PROBES = chebyshev.chebpts2(17)
_HIGHEST_TERMS = np.linalg.inv(chebyshev.chebvander(_PROBES, 16))[-3:].T


def rule(law: Distribution, cuts: Floats) -> tuple[Floats, Floats]:
    """Increasing nodes, and weights, for which E[g(X)] is the sum of weights · g(nodes).

    g must be smooth between the cuts, and close to a straight line past the last of them.
    """
    if law._discrete:
        return law._atoms(float(cuts.max(initial=0)))
    edges = panel_edges(law)
    edges = np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])
    nodes, weights = gauss(law, edges[:-1], edges[1:])

    # The density may be unbounded at either end, so what is left there becomes one atom.
    low, high = law._support
    first, last = (low + edges[0]) / 2, edges[-1]
    above = 0.0
    if high < math.inf:
        last, above = (last + high) / 2, law.sf(last)
    elif 1 < law._tail_index < math.inf:
        index = law._tail_index
        last, above = last * index / (index - 1), last * law.pdf(last) / index
    return (
        np.concatenate([[first], nodes.ravel(), [last]]),
        np.concatenate([[law.cdf(edges[0])], weights.ravel(), [above]]),
    )


def gauss(law: Distribution, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes, and the chance that each stands for: one row per interval."""
    half = (ends - starts)[:, None] / 2
    nodes = starts[:, None] + half * (1 + _GAUSS_NODES)
    return nodes, law.pdf(nodes) * half * _GAUSS_WEIGHTS


def panel_edges(law: Distribution) -> Floats:
    """Edges of intervals on each of which the density is close to a polynomial."""
    if law._panel_edges is None:
        law._panel_edges = _refined(law, _first_edges(law))
    return law._panel_edges


def tail_sums(values: Floats) -> Floats:
    """The sum from each position to the end, and then 0. Small tails keep their digits."""
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)


def residual_sf(law: Distribution, x: Floats) -> Floats:
    """The share of the area under the survival function that lies beyond x."""
    x = np.append(x, 0.0)
    nodes, weights = rule(law, x)
    beyond = tail_sums(weights)
    from_node = np.append(tail_sums(np.diff(nodes) * beyond[1:-1]), 0.0)
    following = np.searchsorted(nodes, x, side="right")
    areas = from_node[following] + beyond[following] * (np.append(nodes, 0.0)[following] - x)
    return areas[:-1] / areas[-1]


def _first_edges(law: Distribution) -> Floats:
    """Panels that shrink towards each end of the support and around a narrow peak."""
    low, high = law._support
    scale = law.mean - low if law.mean < math.inf else max(low, 1.0)
    distances = scale * 2.0 ** np.arange(-60, 200)
    edges = [low + distances[distances > 1e-11 * low]]
    if high < math.inf:
        edges = [edges[0][edges[0] < high * (1 - 1e-11)]]
        from_top = high - distances[distances > 1e-11 * high]
        edges.append(from_top[from_top > low * (1 + 1e-11)])
    everything = np.concatenate(edges)
    if everything.size == 0:
        raise ValueError(f"{law} is too narrow to integrate. Use Deterministic({law.mean:g}).")
    if law.scv < 0.1:
        peak = law.mean * (1 + math.sqrt(law.scv) * np.arange(-40, 41, 2))
        inside = (peak > everything.min()) & (peak < everything.max())
        everything = np.append(everything, peak[inside])
    return np.unique(everything)


def _refined(law: Distribution, edges: Floats) -> Floats:
    starts, ends = edges[:-1], edges[1:]
    reach = edges[0]
    while starts.size and edges.size < MAX_PANELS:
        widths = ends - starts
        density = law.pdf(starts[:, None] + widths[:, None] * (1 + _PROBES) / 2)
        density = np.minimum(density, 1e200)
        peak = density.max(axis=1)
        reach = max(reach, ends[peak > 0].max(initial=0))
        # The second term allows for rounding in x, and ends the search for a jump.
        allowed = peak * (1e-7 + 1e-14 * ends / widths) + 1e-300
        rough = np.abs(density @ _HIGHEST_TERMS).max(axis=1) > allowed
        # Far out in a tail, some of SciPy's densities are too noisy ever to look smooth.
        rough &= (peak * ends > 1e-60) | (widths > 1e-3 * ends)
        if law._may_hide_spikes:
            rough |= _hides_mass(law, starts, ends)
        starts, ends = starts[rough], ends[rough]
        middles = (starts + ends) / 2
        edges = np.append(edges, middles)
        starts, ends = np.append(starts, middles), np.append(middles, ends)
    edges = np.unique(edges)
    if law._support[1] == math.inf:
        edges = edges[edges <= reach]

    outside = law.cdf(edges[0]) + (law.sf(edges[-1]) if law._support[1] < math.inf else 0)
    total = outside + gauss(law, edges[:-1], edges[1:])[1].sum()
    if not abs(total - 1) < 1e-7:
        raise ValueError(
            f"The density of {law} cannot be integrated accurately: it sums to {total:.8g}. "
            "Use Deterministic for a near-constant, Empirical on a sample, or simulate."
        )
    return edges


def _hides_mass(law: Distribution, starts: Floats, ends: Floats) -> NDArray[np.bool_]:
    """Which panels hold a spike, or a gap, that falls between the probes."""
    missed = np.abs(law.cdf(ends) - law.cdf(starts) - gauss(law, starts, ends)[1].sum(axis=1))
    return (missed > 1e-10) & (ends - starts > 1e-13 * ends)
