"""What happened in a queue, asked the same questions as a model."""

import math
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qtools import validation
from qtools.paths import answers
from qtools.paths.estimates import Estimate, ShortRunWarning
from qtools.paths.observation import Observation
from qtools.paths.record import Counts, Record
from qtools.validation import Floats

if TYPE_CHECKING:
    import pandas as pd

SECONDS = {"s": 1, "min": 60, "h": 3600}


class Trace:
    """Each customer's `arrival`, `start` of service and `departure`, in order of arrival.

    A customer who was never served has NaN for the last two. Leave out a column that was not
    observed. Service may be in any order. Time averages run from the first arrival to the last
    departure, and a departure goes before an arrival at the same instant.

    servers: how many there were. If not given, the most who were in service at once, leaving out
        overlaps that are brief beside the time for which people waited.
    session: a label for each customer's sitting. Time between sittings does not count.
    unit: "s", "min" or "h", if known.
    """

    set_aside: "pd.DataFrame | None" = None

    def __init__(
        self,
        arrival: Any,
        start: Any = None,
        departure: Any = None,
        *,
        servers: int | float | None = None,
        session: Any = None,
        unit: str | None = None,
    ) -> None:
        record = Record.checked(arrival, start, departure)
        order = np.argsort(record.arrival, kind="stable")
        firsts, self._labels = np.zeros(1, np.intp), None
        if session is not None:
            order, firsts, self._labels = _by_sitting(np.asarray(session), order)
        self._seen = Observation(record.map(lambda column: column[order]), firsts)
        self._servers = None if servers is None else validation.server_count(servers)
        self.unit = None if unit is None else checked_unit(unit)

    @classmethod
    def _of(cls, record: Record, servers: int | float) -> Self:
        """Wrap times that are known to be sound, with no checking or copying."""
        trace = cls.__new__(cls)
        trace._seen = Observation(record, np.zeros(1, np.intp))
        trace._servers, trace._labels, trace.unit = servers, None, None
        return trace

    def _seeing(self, seen: Observation) -> Self:
        trace = type(self).__new__(type(self))
        vars(trace).update(vars(self), _seen=seen)
        return trace

    def __len__(self) -> int:
        return len(self.arrival)

    def __repr__(self) -> str:
        length = f"{self.duration:,.6g} {self.unit or 'units of time'}"
        return f"<Trace of {len(self):,} arrivals over {length}>"

    def _column(self, name: str) -> Floats:
        column = getattr(self._seen.record, name)
        return np.full(len(self), np.nan) if column is None else column[self._seen.chosen]

    @property
    def arrival(self) -> Floats:
        return self._seen.record.arrival[self._seen.chosen]

    @property
    def start(self) -> Floats:
        return self._column("start")

    @property
    def departure(self) -> Floats:
        return self._column("departure")

    @property
    def session(self) -> Any:
        """Each customer's sitting, or None if the trace is not cut into sittings."""
        return None if self._labels is None else self._labels[self._seen.sitting[self._seen.chosen]]

    @property
    def gaps(self) -> Floats:
        """The times between successive arrivals within a sitting."""
        return np.diff(self.arrival)[np.diff(self._seen.sitting[self._seen.chosen]) == 0]

    @property
    def duration(self) -> float:
        """The length of time that the time averages cover."""
        return self._seen.duration

    @property
    def servers(self) -> int | float:
        if self._servers is None:
            self._servers = Observation(self._seen.record, self._seen.firsts).servers_at_work()
        return self._servers

    @property
    def L(self) -> float:
        """The time-average number in the system, from the area under the path."""
        return answers.value(self, "L")

    @property
    def Lq(self) -> float:
        """The time-average number waiting, from the area under the path."""
        return answers.value(self, "Lq")

    @property
    def W(self) -> float:
        """The mean time in the system of those who enter."""
        return answers.value(self, "W")

    @property
    def Wq(self) -> float:
        """The mean wait before service of those who enter."""
        return answers.value(self, "Wq")

    @property
    def throughput(self) -> float:
        """The rate at which customers enter."""
        return answers.value(self, "throughput")

    @property
    def utilization(self) -> float:
        """The mean share of the servers that are busy: 0 if there are infinitely many."""
        return answers.value(self, "utilization")

    @property
    def p_wait(self) -> float:
        """The share of those who enter who have to wait."""
        return answers.value(self, "p_wait")

    @property
    def p_loss(self) -> float:
        """The share of arrivals who are never served."""
        return answers.value(self, "p_loss")

    @property
    def busy_period(self) -> float:
        """The mean length of a stretch in which the system is not empty."""
        return answers.value(self, "busy_period")

    def pmf(self, n: Any) -> Any:
        """The share of time with n in the system."""
        return answers.pmf(self, "pmf", n)

    def arrival_pmf(self, n: Any) -> Any:
        """The share of arrivals, lost ones too, who find n in the system."""
        return answers.pmf(self, "arrival_pmf", n)

    def departure_pmf(self, n: Any) -> Any:
        """The share of departures who leave n behind."""
        return answers.pmf(self, "departure_pmf", n)

    def wait_sf(self, t: Any) -> Any:
        """The share of those who enter who wait longer than t."""
        return answers.sf(self, "wait_sf", t)

    def sojourn_sf(self, t: Any) -> Any:
        """The share of those who enter who spend longer than t in the system."""
        return answers.sf(self, "sojourn_sf", t)

    def estimate(self, name: str, level: float = 0.95, *, at: float | None = None) -> Estimate:
        """The answer `name` with its interval. `at` is the n or t of a pmf or a tail."""
        return answers.with_interval(self, name, level, at)

    def interval(
        self, name: str, level: float = 0.95, *, at: float | None = None
    ) -> tuple[float, float]:
        """A confidence interval for the long-run value of the answer `name`, by batch means.

        It allows for the correlation between successive customers, and warns if the run is too
        short for that to work. `at` is the n or t of a pmf or a tail.
        """
        result = self.estimate(name, level, at=at)
        if result.doubt:
            advice = f"Do not trust this interval for {name}: {result.doubt}. Use a longer run."
            warnings.warn(advice, ShortRunWarning, stacklevel=2)
        return result.low, result.high

    def window(self, start: float, end: float) -> Self:
        """The part from `start` up to `end`.

        Time averages cover that stretch and count everyone present in it. Averages over
        customers take those who arrive in it, and follow each to the end.
        """
        seen = self._seen.narrowed(validation.finite("start", start), validation.finite("end", end))
        opens, closes = seen.sittings.T
        if seen.since >= seen.until or not np.any((opens < seen.until) & (closes >= seen.since)):
            first, last = self._bounds()
            raise ValueError(
                f"The window from start={start} to end={end} holds none of this trace, which runs "
                f"from {first:.10g} to {last:.10g}. Give start < end within that."
            )
        return self._seeing(seen)

    def _bounds(self) -> tuple[float, float]:
        seen = self._seen
        if seen.since == -math.inf:
            return float(seen.sittings.min()), float(seen.sittings.max())
        return seen.since, seen.until

    def number_at(self, t: Any) -> Any:
        """X(t): the number in the system at time t, once all that happens at t has happened."""
        times, counts = self._path_on_own_clock()
        at = np.searchsorted(times, validation.points("t", t), side="right")
        present = np.concatenate([[0], counts])[at]
        return int(present) if present.ndim == 0 else present

    def path(self) -> tuple[Floats, Counts]:
        """The times at which X(t) steps, with the two ends of the trace, and X(t) from each on."""
        times, _ = self._path_on_own_clock()
        first, last = self._bounds()
        times = np.unique(np.concatenate([[first, last], times[(times > first) & (times < last)]]))
        return times, self.number_at(times)

    def _path_on_own_clock(self) -> tuple[Floats, Counts]:
        opens, closes = self._seen.sittings.T
        if np.any(opens[1:] < closes[:-1]):
            raise ValueError(
                "These sittings share clock times, so there is no one path. Make a Trace of one "
                "sitting, from the rows of to_frame() that have its label."
            )
        return self._seen.record.path("arrival", "departure")

    def to_unit(self, unit: str) -> Self:
        """The same trace with its times in "s", "min" or "h"."""
        if self.unit is None:
            raise ValueError("The unit of this trace is not known. Give unit= when you make it.")
        old, new = SECONDS[self.unit], SECONDS[checked_unit(unit)]

        def convert(times: Any) -> Any:
            return times * old / new

        seen = self._seen
        since, until = convert(seen.since), convert(seen.until)
        trace = self._seeing(
            replace(seen, record=seen.record.map(convert), since=since, until=until)
        )
        trace.unit = unit
        return trace

    def to_frame(self) -> "pd.DataFrame":
        """A row for each customer: the three times, the wait and the service time."""
        import pandas as pd

        frame = pd.DataFrame(
            {name: getattr(self, name) for name in ("arrival", "start", "departure")}
        )
        frame = frame.assign(wait=self.start - self.arrival, service=self.departure - self.start)
        return frame if self.session is None else frame.assign(session=self.session)


def checked_unit(unit: Any) -> str:
    if not isinstance(unit, str) or unit not in SECONDS:
        raise ValueError(f'unit must be "s", "min" or "h", not {unit!r}.')
    return unit


def _by_sitting(session: Any, by_arrival: Counts) -> tuple[Counts, Counts, Any]:
    """The order that groups customers by sitting, each sitting's first place, and its label."""
    import pandas as pd

    if session.shape != by_arrival.shape:
        raise ValueError(f"session needs one label for each of {len(by_arrival)} arrivals.")
    codes, labels = pd.factorize(session[by_arrival], use_na_sentinel=False)
    grouped = np.argsort(codes, kind="stable")
    return by_arrival[grouped], np.searchsorted(codes[grouped], range(len(labels))), labels
