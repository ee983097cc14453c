"""First-come first-served: from arrival and service times to start and departure times.

A departure goes before an arrival at the same instant. Times within rounding error of each
other count as the same instant, so three services of 0.1 end as a gap of 0.3 does.
"""

import math
from collections.abc import Callable
from heapq import heappop, heappush, heapreplace
from typing import Any

import numpy as np

from qtools.paths.record import ROUNDING
from qtools.validation import Floats

# Work proceeds in pieces that fit the processor's cache, which also bounds the memory used.
PIECE = 2**14


def serve(arrivals: Floats, services: Floats, servers: int | float) -> tuple[Floats, Floats]:
    """Start and departure times when everyone enters."""
    if servers >= len(arrivals):
        return arrivals, arrivals + services
    if servers == 1:
        return _one_server(arrivals, services)
    starts = np.empty_like(arrivals)
    free_at = [-math.inf] * int(servers)
    for piece in _pieces(len(arrivals)):
        times = arrivals[piece].tolist()
        _take_turns(times, services[piece].tolist(), free_at)
        starts[piece] = times
    return starts, starts + services


def serve_or_lose(
    arrivals: Floats,
    services: Floats,
    servers: int | float,
    join_chance: Callable[[int], float],
    luck: Floats,
) -> tuple[Floats, Floats]:
    """Start and departure times, NaN for those lost. One enters if luck < join_chance(n)."""
    starts = np.empty_like(arrivals)
    chances: list[float] = []
    free_at: list[float] = []
    leave_at = [math.inf]
    for piece in _pieces(len(arrivals)):
        times, needs, draws = (array[piece].tolist() for array in (arrivals, services, luck))
        done = 0
        while done < len(times):
            # join_chance may make no sense for an n that is never reached, so ask as we go.
            if len(chances) < len(leave_at):
                chances.append(join_chance(len(chances)))
                if len(free_at) < servers:
                    heappush(free_at, -math.inf)
            done = _admit(times, needs, draws, chances, free_at, leave_at, done)
        starts[piece] = times
    return starts, starts + services


def _pieces(count: int) -> list[slice]:
    return [slice(first, first + PIECE) for first in range(0, count, PIECE)]


def _one_server(arrivals: Floats, services: Floats) -> tuple[Floats, Floats]:
    """Lindley's recursion unrolled: a running sum of work, plus a running maximum of idle time."""
    starts, departures = np.empty_like(arrivals), np.empty_like(arrivals)
    free_at = -math.inf
    for piece in _pieces(len(arrivals)):
        arrival, service = arrivals[piece], services[piece]
        work = np.cumsum(service)
        idle = arrival - (work - service)
        idle[0] = max(idle[0], free_at)
        ends = work + np.maximum.accumulate(idle)
        previous_end = np.concatenate(([free_at], ends[:-1]))
        waits = previous_end > arrival + np.abs(arrival) * ROUNDING
        # Copy the times that must be equal, so that rounding opens no gap between them.
        ends = np.where(waits, ends, arrival + service)
        previous_end[1:] = ends[:-1]
        starts[piece] = np.where(waits, previous_end, arrival)
        departures[piece] = np.maximum(ends, starts[piece])
        free_at = departures[piece][-1]
    return starts, departures


def _take_turns(times: Any, services: Any, free_at: list[float]) -> None:
    """Overwrite arrival times with start times. `free_at` is a heap, one entry a server."""
    for i in range(len(times)):
        now = times[i]
        if free_at[0] > now + abs(now) * ROUNDING:
            now = times[i] = free_at[0]
        heapreplace(free_at, now + services[i])


def _admit(
    times: Any,
    services: Any,
    luck: Any,
    chances: list[float],
    free_at: list[float],
    leave_at: list[float],
    first: int,
) -> int:
    """As `_take_turns`, with losses. Stop at one who finds more present than `chances` covers.

    `leave_at` is a heap of the departure times of those present, and one infinity.
    """
    for i in range(first, len(times)):
        now = times[i]
        same_instant = now + abs(now) * ROUNDING
        while leave_at[0] <= same_instant:
            heappop(leave_at)
        present = len(leave_at) - 1
        if present == len(chances):
            return i
        if luck[i] < chances[present]:
            if free_at[0] > same_instant:
                now = times[i] = free_at[0]
            departure = now + services[i]
            heapreplace(free_at, departure)
            heappush(leave_at, departure)
        else:
            times[i] = math.nan
    return len(times)
