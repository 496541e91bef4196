"""Time and memory of reading five-minute prices, from one year to ten, beside pandas told the exact format.

Run: python benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ZONE = "Europe/Berlin"
# Each reading gets a new process, so that its peak memory is its own. Linux and macOS only.
MEASURE = """
import resource, sys, time
from pathlib import Path
import pandas as pd
from headrace.series.reader import read_column
from headrace.study.sources import SeriesFile

def peak_mb():
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

def timed(work):
    start = time.process_time()
    work()
    return time.process_time() - start

def with_pandas():
    table = pd.read_csv(file, sep=";", decimal=",", thousands=".", dtype={"Datum": str})
    pd.to_datetime(table["Datum"], format="%d.%m.%Y %H:%M").dt.tz_localize(zone, ambiguous="infer")

file, zone = sys.argv[1:]
before_mb = peak_mb()
first_s = timed(lambda: read_column(SeriesFile(file=file, column="Preis"), Path(), zone))
used_mb = peak_mb() - before_mb
second_s = timed(lambda: read_column(SeriesFile(file=file, column="Last"), Path(), zone))
print(first_s, second_s, used_mb, timed(with_pandas))
"""


def write(file: Path, years: int) -> int:
    times = pd.date_range("2015-01-01", f"{2015 + years}-01-01", freq="5min", tz=ZONE, inclusive="left")
    clocks = np.datetime_as_string(times.tz_localize(None).to_numpy(), "m").tolist()
    values = np.random.default_rng(0).normal(80, 40, len(times)).tolist()
    with open(file, "w", encoding="utf-8") as text:
        text.write("Datum;Preis [€/MWh];Last [MW]\n")
        for clock, value in zip(clocks, values, strict=True):
            numbers = f"{value:.2f};{50 * value:_.1f}".replace(".", ",").replace("_", ".")
            text.write(f"{clock[8:10]}.{clock[5:7]}.{clock[:4]} {clock[11:]};{numbers}\n")
    return len(times)


def main() -> None:
    print("years       rows    MB  CPU s  us/row  peak MB  bytes/row  next column  against pandas")
    with tempfile.TemporaryDirectory() as folder:
        for years in (1, 2, 5, 10):
            file = Path(folder) / "prices.csv"
            rows = write(file, years)
            output = subprocess.check_output([sys.executable, "-c", MEASURE, file, ZONE])
            first_s, second_s, used_mb, pandas_s = map(float, output.split())
            print(
                f"{years:5} {rows:10,} {file.stat().st_size / 1e6:5.0f} {first_s:6.2f} {first_s / rows * 1e6:7.1f} "
                f"{used_mb:8.0f} {used_mb / rows * 1e6:10.0f} {second_s / first_s:12.0%} {first_s / pandas_s:14.2f}x"
            )


if __name__ == "__main__":
    main()
