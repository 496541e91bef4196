"""Measure ANFIS, chance levels and the ratio rule, on typical-year weather files or on the example alone."""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import headrace
from headrace.forecasting.solar import FIFTHS, SolarRecord, unseen_forecast
from headrace.preparation.prepare import prepare
from headrace.results.data.metrics import mean_and_stderr
from headrace.series.calendar import HOUR_S, YEAR_MONTHS, Days, first_day, local_times, month_number, month_text
from headrace.series.library import Library
from headrace.series.weather import read_weather
from headrace.sites.pv import solar_record
from headrace.sites.pv_weather import read_site_weather
from headrace.sites.solar_plant import output_mw
from headrace.study.assets.pv import Pv
from headrace.study.schema import validated

HELD_MONTHS = 2


def record_of(file: Path, first: str, months: int) -> SolarRecord:
    """A 1 MW plant with the default layout, on the site's standard time."""
    zone = f"Etc/GMT{-round(read_weather([file]).longitude_deg / 15):+d}"
    plant = Pv(name="pv", capacity_mw=1.0, weather={"file": file.name})
    weather = read_site_weather(plant, plant.weather, Library(file.parent, zone, "EUR"), range(2020, 2024), "weather")
    start, end = (first_day(month_number(first) + month) for month in (0, months))
    actual = weather.series(output_mw(plant, weather.sun, weather.values))
    return solar_record(plant, actual, weather, Days(start, end - start, zone, HOUR_S))


def forecast_errors(file: Path) -> pd.DataFrame:
    record = record_of(file, "2022-01", YEAR_MONTHS)
    every = np.ones(record.days.count, dtype=bool)
    fifth = record.fifths(every)
    forecast = unseen_forecast(record, fifth, every)
    turns = np.array([list(record.errors(forecast, fifth != k, fifth == k).values()) for k in range(FIFTHS)])
    hours = [record.periods(fifth == k).sum() for k in range(FIFTHS)]
    pooled = np.sqrt(np.average(turns**2, axis=0, weights=hours))
    columns = pd.MultiIndex.from_product([["test part", "all fifths"], ["W/m2", "% of capacity"]])
    table = np.hstack([turns[-1], pooled]) * [1, 100, 1, 100]
    return pd.DataFrame(table, ["ANFIS", "persistence", "climatology"], columns).round(1)


def hours_covered(file: Path, levels: tuple[float, ...] = (0.75, 0.95)) -> pd.DataFrame:
    """For each daylight hour of the year and each level, whether the offered PV was there.

    Each two months are replayed from a record that holds only them and the ten months before.
    """
    site, parts = read_weather([file]), []
    for held in range(month_number("2022-01"), month_number("2023-01"), HELD_MONTHS):
        record = record_of(file, month_text(held + HELD_MONTHS - YEAR_MONTHS), YEAR_MONTHS)
        columns = {"ghi [W/m2]": record.ghi_wm2, "air [C]": record.air_c, "pv [MW]": record.power_mw}
        time = local_times(record.days.edges_s[:-1], record.days.zone).rename("time")
        ghi, air, power = ({"file": "record.csv", "column": name} for name in columns)
        plant = {"name": "pv", "capacity_mw": 1.0, "actual": power, "forecast": "anfis"}
        plant |= {"latitude_deg": site.latitude_deg, "longitude_deg": site.longitude_deg}
        document = {
            "horizon": {"start": month_text(held), "months": HELD_MONTHS, "timezone": record.days.zone},
            "monte_carlo": {"history": "replay"},
            "market": {"price": 50.0},
            "pv": [plant | {"weather": {"irradiance": ghi, "temperature": air}}],
        }
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame(columns, time).round(6).to_csv(Path(folder) / "record.csv")
            study = validated(document, Path(folder) / "study.toml", {})
            runs = {level: headrace.run(study.with_values({"dispatch.chance_level": level})) for level in levels}
        there = pd.DataFrame({k: run.periods["delivered_mw"] >= run.periods["offer_mw"] for k, run in runs.items()})
        parts.append(there[record.daylight[-len(there) :]].assign(start=month_text(held)[-2:]))
    return pd.concat(parts).set_index("start")


def policies() -> pd.DataFrame:
    rows = []
    for (source, import_mw), end in itertools.product((("PV alone", 0), ("grid too", 184)), ("initial", "valued")):
        values = {"market.import_limit_mw": import_mw, "storage.basin.end_of_day": end, "solver.audit_days": 0}
        studies = (headrace.load("pv-storage", values | {"dispatch.rule": rule}) for rule in ("replan", "ratio"))
        replan, ratio = (headrace.run(study).totals["profit"] for study in studies)
        rows.append((source, end, replan.mean(), ratio.mean(), *mean_and_stderr(ratio - replan, paired=True)))
    return pd.DataFrame(rows, columns=["pumps from", "end_of_day", "replan", "ratio", "difference", "stderr"]).round()


def seconds(work, *arguments) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


if __name__ == "__main__":
    for name in sys.argv[1:]:
        covered = hours_covered(Path(name))
        by_start = covered.groupby("start").mean().T.assign(year=covered.mean())
        print(Path(name).name, forecast_errors(Path(name)), by_start.round(3), sep="\n", end="\n\n")
    example = headrace.load("pv-storage", {"solver.audit_days": 0})
    headrace.run(example.with_values({"pv.array.forecast": "persistence", "horizon.months": 1}))
    first, again, run = seconds(prepare, example), seconds(prepare, example), seconds(headrace.run, example)
    print(f"training {first - again:.2f} s of CPU, the rest of the run {run:.2f} s: {(first - again) / run:.2f} to 1")
    print(policies().to_string(index=False))
