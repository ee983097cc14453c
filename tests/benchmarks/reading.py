"""`read_log` on simulated logs of a hundred thousand and a million rows."""

import tempfile
from pathlib import Path

from benchmarks.measuring import in_new_process, peak_megabytes, progress, table, timed

FORMS = {"Plain numbers": None, "Timestamps": "%Y-%m-%d %H:%M:%S", "Clock times": "%H:%M:%S"}


def write(path, rows, form):
    """Write a log to the second, and return its mean wait."""
    import pandas as pd

    import qtools as qt

    run = qt.simulate(qt.MM1(arrival_rate=1 / 60, service_rate=1 / 45), rows, seed=1)
    log = run.to_frame()[["arrival", "start", "departure"]].round()
    wait = (log.start - log.arrival).mean()
    if form:
        log = log.apply(pd.to_datetime, unit="s", origin="2024-01-01 09:00")
    log.to_csv(path, index=False, date_format=form)
    return wait


def read(path):
    import qtools as qt

    read_log = qt.read_log
    return *timed(lambda: read_log(path).Wq), peak_megabytes()


def logs():
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for name, form in FORMS.items():
            progress(name)
            results.append([name])
            for rows in (100_000, 1_000_000):
                wait = in_new_process(write, path, rows, form)
                seconds, found, megabytes = in_new_process(read, path)
                if abs(found - wait) > 1e-6:
                    raise SystemExit(f"{name}: read_log gives a mean wait of {found}, not {wait}.")
                results[-1] += [f"{seconds:.1f}", f"{megabytes:,.0f}"]
    header = ["Times", "100,000 rows: CPU-seconds", "Peak MB", "A million: CPU-seconds", "Peak MB"]
    return table(header, results)
