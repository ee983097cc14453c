"""The figures that the lessons quote from the real data."""

import numpy as np
import pytest

import qtools as qt


def test_coal_gaps():
    dates = qt.datasets.coal().date
    for years, mean, cv in [(dates, 213.4, 1.47), (dates[dates < 1890], 115.5, 1.06)]:
        gaps = np.diff(years) * 365.25
        assert (round(gaps.mean(), 1), round(gaps.std(ddof=1) / gaps.mean(), 2)) == (mean, cv)


def test_a_walk_up_passenger_to_atlanta():
    flown = (
        qt.datasets.flights().query("origin == 'LGA' and dest == 'ATL'").dropna(subset="departure")
    )
    gaps = qt.Empirical(qt.Trace(flown.departure, session=flown.scheduled // 1440).gaps)
    assert (round(gaps.mean, 1), round(qt.equilibrium(gaps).mean, 1)) == (34.2, 27.1)


def test_flights_airborne_in_june():
    flown = qt.datasets.flights().dropna()
    june = qt.Trace(flown.departure, departure=flown.landing).window(151 * 1440, 181 * 1440)
    assert (round(june.throughput * june.W, 1), round(june.L, 1)) == (94.2, 94.1)
    probes = np.random.default_rng(1).uniform(151 * 1440, 181 * 1440, 100_000)
    assert june.number_at(probes).mean() == pytest.approx(94, abs=1)
    assert june.arrival_pmf(range(300)) @ np.arange(300) == pytest.approx(118, abs=1)


def test_check_times_as_service():
    checks = qt.datasets.check_times()
    service = qt.Empirical(checks.check_time)
    assert (round(service.mean, 1), round(service.scv**0.5, 2)) == (109.6, 0.92)
    assert checks.cut_off.sum() == 103


def test_batch_sizes():
    parties = qt.datasets.tips()["size"]
    slots = qt.datasets.flights().query("origin == 'LGA'").groupby("scheduled").size()
    for sizes, expected in [(parties, (2.57, 2.92)), (slots, (1.84, 3.00))]:
        law = qt.Empirical(sizes)
        assert (round(law.mean, 2), round(qt.length_biased(law).mean, 2)) == expected
