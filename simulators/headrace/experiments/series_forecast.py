"""A series' forecast by the month, as tables."""

from collections.abc import Callable
from dataclasses import asdict
from numbers import Integral
from typing import Any, get_args

import numpy as np
import pandas as pd

from headrace.errors import InputError, located, suggestion
from headrace.futures.arima.monthly import BackTest, Method, back_test, forecast_months
from headrace.series.for_pandas import DataFile, source_of
from headrace.series.monthly_record import monthly_record
from headrace.study.sources import SeriesFile

MOST_MONTHS = 1200


def forecast(
    file: DataFile,
    column: str | None = None,
    *,
    months: int = 24,
    model: Method = "automatic",
    back_tests: int = 0,
    workers: int = 1,
    **keys: Any,
) -> pd.DataFrame:
    """The `mean`, `q10` and `q90` of the months after a series' end. `keys` are those of a study's series.

    `attrs` has the `model`, its `estimates`, the record's `parts`, the `warnings`, and with `back_tests` earlier
    origins the `back_test`.
    """
    if model not in get_args(Method):
        raise InputError(f'unknown model "{model}"; {suggestion(str(model), get_args(Method))}')
    if months not in range(1, MOST_MONTHS + 1):
        raise InputError(f"months should be a whole number from 1 to {MOST_MONTHS}, not {months}")
    if not isinstance(back_tests, Integral) or back_tests < 0:
        raise InputError(f"back_tests should be a whole number, zero or more, not {back_tests}")
    made = SeriesForecast(source_of(file, column, keys), int(months), model)
    test, arima = made.back_test(back_tests, workers), made.found.arima
    made.table.attrs = {
        "meaning": made.record.meaning,
        "model": made.found.description,
        "estimates": {each.term: (each.value, each.std_error) for each in arima.estimates} if arima else {},
        "parts": {} if made.parts is None else made.parts.to_dict(),
        "back_test": asdict(test) if test else None,
        "warnings": made.warnings,
    }
    return made.table


class SeriesForecast:
    def __init__(self, source: SeriesFile, months: int, model: Method) -> None:
        self.record = record = monthly_record(source)
        self.months, self.model, count = months, model, len(record.values)
        with located(record.label):
            self.found = forecast_months(record.first_month, record.values, months, model, not record.is_water, True)
        times = pd.DatetimeIndex((record.first_month + np.arange(count + months)).astype("datetime64[M]"), name="time")
        self.past, self.table = pd.Series(record.values, times[:count]), pd.DataFrame(self.found.bands, times[count:])
        self.parts = None
        if split := self.found.arima and self.found.arima.parts:
            columns = {"trend": split.trend, "seasonal": split.seasonal, "irregular": split.irregular}
            self.parts = pd.DataFrame(columns, self.past.index[-len(split.trend) :])
        missing = int(np.isnan(record.values).sum())
        estimated = f"{missing} missing months were estimated by the model" if missing else ""
        self.warnings = [line for line in (*record.warnings, self.found.notice, estimated) if line]

    def back_test(
        self, origins: int, workers: int, progress: Callable[[int, int], None] = lambda done, total: None
    ) -> BackTest | None:
        record, ahead = self.record, min(self.months, len(self.record.values) // 3)
        given = record.first_month, record.values, ahead
        return back_test(*given, self.model, not record.is_water, origins, progress, min(workers, origins))
