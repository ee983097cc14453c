"""The law of an item's wait, or time in system, in M/G/1 with or without batches.

Write F for the service law, Fe for its equilibrium law, and D for the law of the work ahead of
an item in its own batch. The work that a batch finds has a tail G with

    G = ρ · P(D + Fe > t) + ρ · (D * Fe) * G.

An item waits for that work and then for D. All terms are positive, so small tails keep their
digits. The equation is solved on a grid, except for the answer's jumps and corners: those come
from the first two terms of its series, which are worked out exactly.
"""

from collections.abc import Callable, Iterator

import numpy as np

from qtools.distributions import Distribution, quadrature
from qtools.theory import embedded, grid, lattice, series
from qtools.theory.lattice import Atoms
from qtools.validation import Floats

MAX_GRID = 2**16
MAX_GRID_WITH_BATCHES = 2**14
MAX_AHEAD = 5_000
_MAX_LATTICE_WORK = 2e9

_REFUSAL = (
    "The tail at t={t} cannot be found to a relative error of 1e-4 for this service law. "
    "Use a smaller t, round the service times to a common unit, or use simulate."
)


def tail(
    load: float, service: Distribution, batch: Distribution, t: Floats, *, with_service: bool
) -> Floats:
    """P(wait > t), or P(wait + service > t), at times t > 0."""
    ahead, more_ahead = _ahead_in_batch(service, batch, t.max())
    # How many whole services of its own batch an item sits through.
    own = np.append(0.0, ahead) if with_service else ahead
    more_own = np.append(1.0, more_ahead) if with_service else more_ahead
    rough_part, rough_terms = _rough_part(load, service, own, ahead, t)

    def smooth_part(step: float, size: int) -> Floats:
        def times(first: Floats, *others: Floats) -> Floats:
            return series.multiply(first, times(*others), size) if others else first

        one = grid.Measure.of_law(service, step, size)
        survival = one.tail()
        sf = survival.density()
        residual = survival.masses() / survival.total
        residual_sf = survival.tail().density() / survival.total
        d, d_more, x, x_more, rough_sf, rough_residual = series.compose(
            [ahead, more_ahead, own, more_own, *rough_terms], one.masses()
        )
        kernel = load * times(d, residual)
        forcing = load * (times(d_more, sf) + times(d, residual_sf))
        found = times(forcing, series.renewals(kernel, 1 - kernel[0]))
        return times(x, found) + times(x_more - rough_sf, sf) - times(rough_residual, residual_sf)

    return grid.refine(
        smooth_part,
        t,
        known=rough_part,
        tolerance=lambda chance: 2e-5 * chance + 1e-290,
        max_size=MAX_GRID if ahead.size == 1 else MAX_GRID_WITH_BATCHES,
        refusal=_REFUSAL,
    )


def _ahead_in_batch(service: Distribution, batch: Distribution, t: float) -> tuple[Floats, Floats]:
    """P(J = j) and P(J > j), for as many services j as could possibly end by time t."""
    terms = batch._support[1]
    if terms > 8:
        # Chernoff's bound: P(j services end by t) ≤ exp(θt) · E[exp(-θS)]^j for every θ.
        nodes, weights = quadrature.rule(service, np.array([t + 50 * service.mean]))
        thetas = 2.0 ** np.arange(-6, 5) / service.mean
        decays = -np.log(np.exp(-np.outer(thetas, nodes)) @ weights + 1e-300)
        terms = min(terms, ((thetas * t + 25) / decays).min() + 2)
    _, more, more_ahead = embedded.batch_tables(batch, int(min(terms, MAX_AHEAD)))
    if terms > MAX_AHEAD and more_ahead[-1] > 1e-290:
        raise ValueError(
            f"At t={t:g}, more than {MAX_AHEAD:,} items of one batch could matter, which is the "
            "limit. Use a smaller t, or simulate."
        )
    return more / batch.mean, more_ahead


def _rough_part(
    load: float, service: Distribution, own: Floats, ahead: Floats, t: Floats
) -> tuple[Floats, list[Floats]]:
    """The part of the tail that has jumps and corners, exactly, and the same as two series in F.

    It is Σ a_j P(j services > t) + Σ b_j P(j services + a residual one > t): the item finds the
    server idle, or finds one term's worth of work.
    """
    a = (1 - load) * np.pad(own, (0, ahead.size))
    b = (1 - load) * load * series.multiply(own, ahead, a.size)
    reach = t.max() * (1 + lattice.SLACK)
    sums = list(_sums_of_services(service, a.size, reach))
    a[len(sums) + 1 :], b[len(sums) :] = 0, 0
    # j services outlast t if one of them, say number i + 1, is in progress at t.
    in_progress = quadrature.tail_sums(a + b)[1:]

    def residual_sf(x: Floats) -> Floats:
        areas = quadrature.excess(service, np.append(x, 0.0))
        return areas[:-1] / areas[-1]

    exact = _shifted(service.sf, _mixture(sums, in_progress), t * (1 + lattice.SLACK))
    exact += _shifted(residual_sf, _mixture(sums, b), t * (1 + lattice.SLACK))
    return exact, [in_progress, b]


def _sums_of_services(service: Distribution, count: int, reach: float) -> Iterator[Atoms]:
    """The atoms up to `reach` of 0, 1, 2, ... services in a row, while there are not too many."""
    atoms = (np.zeros(1), np.ones(1))
    yield atoms
    if not service._discrete:
        return
    values, chances = service._atoms(reach)
    one = values[values <= reach], chances[values <= reach]
    step = lattice.span(one[0])
    work = 0.0
    for _ in range(1, count):
        pairs = atoms[0].size * one[0].size
        if (
            step
            and pairs > 10_000
            and (dense_work := _lattice_work(atoms, one, step)) < 400 * pairs
        ):
            work += dense_work / _MAX_LATTICE_WORK
            if work > 1:
                return
            atoms = lattice.add_on_lattice(atoms, one, step, reach)
        else:
            work += pairs / lattice.MAX_PAIRS
            if work > 1:
                return
            atoms = lattice.add(atoms, one, reach)
        yield atoms


def _lattice_work(first: Atoms, second: Atoms, step: float) -> float:
    return (first[0][-1] / step + 100) * (second[0][-1] / step + 100)


def _mixture(sums: list[Atoms], weights: Floats) -> Atoms:
    parts = [(values, w * masses) for (values, masses), w in zip(sums, weights, strict=False)]
    values, masses = (np.concatenate(column) for column in zip(*parts, strict=True))
    return lattice.merged(values[masses > 0], masses[masses > 0])


def _shifted(function: Callable[[Floats], Floats], atoms: Atoms, t: Floats) -> Floats:
    """Σ mass · function(t - value), over the atoms that come no later than t."""
    values, masses = atoms
    totals = np.zeros(t.size)
    rows = max(200_000 // max(values.size, 1), 1)
    for first in range(0, t.size, rows):
        left = t[first : first + rows, None] - values
        terms = np.zeros(left.shape)
        terms[left >= 0] = function(left[left >= 0])
        totals[first : first + rows] = terms @ masses
    return totals
