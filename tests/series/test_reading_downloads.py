"""The layouts of publishers' downloads give their true series, alone and in studies."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from headrace.errors import InputError
from headrace.forecasting.sun import Sun
from headrace.preparation.prepare import prepare
from headrace.series.library import Library
from headrace.study.sources import SeriesFile
from series.downloads import DOWNLOADS, blocks, edges, epw_text, priced, srw_text
from series.reading import lines, read
from support import make_study


@pytest.mark.parametrize("name", DOWNLOADS)
def test_download(tmp_path, name):
    download = DOWNLOADS[name]
    reading = read(tmp_path, download.text, **download.keys)
    edges_s = download.edges.as_unit("s").asi8.tolist()
    assert (reading.series.start_s.tolist(), reading.series.end_s.tolist()) == (edges_s[:-1], edges_s[1:])
    assert (reading.series.values.tolist(), reading.unit) == (list(download.values), download.unit)
    assert [download.warning in warning for warning in reading.warnings] == [True] * bool(download.warning)


def in_a_study(folder, download, quantity, **keys):
    (folder / "data.csv").write_text(download.text)
    library = Library(folder, "UTC", "EUR")
    series = library.series(SeriesFile(file="data.csv", **download.keys | keys), quantity, "here")
    return series.values.tolist(), " ".join(library.warnings)


def test_a_reserve_price_for_a_block_is_spread_over_its_hours(tmp_path):
    hourly = [5, 10, 15, 20, 25, 30]
    values, warning = in_a_study(tmp_path, blocks("2024-03-30"), "reserve_price")
    assert values == [*hourly, 20 / 3, *hourly[1:]] and "for whole blocks" in warning
    assert in_a_study(tmp_path, blocks("2024-02-13", unit="(EUR/MW)/h"), "reserve_price", scale=0.25) == (
        hourly * 2,
        "",
    )
    assert in_a_study(tmp_path, blocks("2024-02-13"), "reserve_price", scale=0.25)[0] == hourly * 2


def test_a_reserve_price_for_a_day_says_so_or_is_doubted(tmp_path):
    daily = priced("Date,FCR (EUR/MW)", None)
    assert "EUR/MW/day" in in_a_study(tmp_path, daily, "reserve_price")[1]
    assert in_a_study(tmp_path, daily, "reserve_price", unit="EUR/MW/day") == (pytest.approx(np.arange(5) / 24), "")


def test_a_price_in_a_currency_alone_is_for_a_mwh(tmp_path):
    values, warning = in_a_study(tmp_path, priced("Date,SE3 Price (EUR)", None), "price")
    assert values == [0, 1, 2, 3, 4] and "taken as EUR/MWh" in warning


@pytest.mark.parametrize("stray", [None, 1])
def test_a_far_cell_counts_only_if_it_has_a_value(tmp_path, stray):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [("date", "MW"), ("2024-01-13", 1), ("2024-01-14", 2)]:
        book.active.append(row)
    book.active.cell(1_000_000, 143, stray).fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book.save(file)
    if stray:
        with pytest.raises(InputError, match="143,000,000 cells"):
            read(tmp_path, file.getvalue())
    else:
        assert read(tmp_path, file.getvalue()).series.values.tolist() == [1, 2]


def test_an_epw_file_gives_the_output_that_its_columns_give(tmp_path):
    times = edges("2024-02-01", 70 * 24, zone="Etc/GMT-1")
    light = (0.6 * Sun.at(times.as_unit("s").asi8, 52, 5).extraterrestrial_wm2).round()
    (tmp_path / "town.epw").write_text(epw_text(times, light))
    series = pd.Series(light, times[:-1], name="GHI (W/m2)")
    outputs = []
    for weather in ({"file": "town.epw"}, {"irradiance": series, "temperature": 5, "wind_speed": 6}):
        plant = {"name": "sun", "capacity_mw": 1, "latitude_deg": 52, "longitude_deg": 5, "weather": weather}
        outputs.append(prepare(make_study(tmp_path, pv=[plant])).record.hourly["sun.actual"])
    assert outputs[0].values.max() > 0.3 and outputs[0].start_s[0] == outputs[1].start_s[0]
    assert outputs[0].values == pytest.approx(outputs[1].values)


def test_sams_wind_file_drives_a_farm_in_every_year(tmp_path):
    (tmp_path / "ridge.srw").write_text(srw_text([12, 2] * 4380))
    farm = {"name": "ridge", "capacity_mw": 10, "speed": {"file": "ridge.srw", "column": "Speed 80"}}
    output = prepare(make_study(tmp_path, wind=[farm])).record.hourly["ridge.actual"]
    assert output.mean_over(edges("2024-02-29 07:00", 2).as_unit("s").asi8).tolist() == [10, 0]


def test_lines_named_by_their_buses_are_no_blocks(tmp_path):
    text = lines("date,line,MW", [f"2024-01-{day},L {a}-{a + 1},{a}" for day in (13, 14) for a in (4, 5)])
    series = read(tmp_path, text, where={"line": "L 4-5"}).series
    assert (series.end_s - series.start_s).tolist() == [86_400] * 2
