"""Scenarios of a day's wind: an ARMA process seen through the distribution of past output, or plain normal errors.

After Zare, Hooshmand and Parastegari. docs/methods/joint-bidding.md lists the departures.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import scipy

from headrace.arrays import Floats
from headrace.series.calendar import Days

LEAST_SAMPLES = 96
_LEVELS = np.linspace(0.0, 1.0, 2001)
# The Weibull distribution is kept unless it puts this much probability in the wrong place.
_WORST_FIT = 0.02
_ORDERS = ((1, 0), (2, 0), (1, 1), (2, 1), (2, 2))
# An order is kept if its autocorrelation is this near the record's at every lag up to a day.
_WORST_CORRELATION = 0.03
_HERMITE_TERMS = 30
_SETTLED_DAYS = 4


@dataclass(frozen=True, eq=False)
class Marginal:
    """The distribution of output: shares at zero and at the top, and a Weibull distribution cut off between them."""

    quantiles_mw: Floats
    """At each of `_LEVELS`."""
    shape: float
    scale_mw: float
    misfit: float
    """The largest gap between that distribution and the record's. If it is wide, the record's quantiles are used."""

    @property
    def is_weibull(self) -> bool:
        return self.misfit <= _WORST_FIT

    @classmethod
    def fit(cls, output_mw: Floats) -> "Marginal":
        from scipy.optimize import minimize

        top_mw, recorded_mw = float(output_mw.max()), np.quantile(output_mw, _LEVELS)
        inside = output_mw[(output_mw > 0) & (output_mw < top_mw)] / max(top_mw, 1e-12)
        if len(inside) < LEAST_SAMPLES:
            return cls(recorded_mw, np.nan, np.nan, np.inf)
        logs = np.log(np.quantile(inside, (_LEVELS[1:] + _LEVELS[:-1]) / 2))

        def unlikelihood(log_parameters: Floats) -> float:
            shape, log_scale = np.exp(log_parameters[0]), log_parameters[1]
            power = shape * (logs - log_scale)
            cut = np.log(-np.expm1(-np.exp(-shape * log_scale)))
            return float(cut - np.mean(np.log(shape) + power - np.exp(power)))

        found = minimize(unlikelihood, [0.0, logs.mean()], method="Nelder-Mead", bounds=[(-3, 3), (-15, 5)])
        shape, scale = np.exp(found.x)
        at_zero = np.mean(output_mw <= 0)
        share = np.clip((_LEVELS - at_zero) * len(output_mw) / len(inside), 0.0, 1.0)
        with np.errstate(divide="ignore"):
            fitted = scale * (-np.log1p(share * np.expm1(-(scale**-shape)))) ** (1 / shape)
        fitted_mw, between = np.where(share < 1, np.minimum(fitted, 1.0), 1.0) * top_mw, (share > 0) & (share < 1)
        levels = np.searchsorted(np.sort(output_mw), fitted_mw[between]) / len(output_mw)
        misfit = float(np.abs(levels - _LEVELS[between]).max(initial=0.0))
        return cls(fitted_mw if misfit <= _WORST_FIT else recorded_mw, float(shape), float(scale * top_mw), misfit)

    def scores(self, output_mw: Floats) -> Floats:
        """Standard normal scores. Equal outputs, such as zero, share the middle of their range."""
        low, high = (np.searchsorted(self.quantiles_mw, output_mw, side) for side in ("left", "right"))  # type: ignore[call-overload]
        return scipy.special.ndtri(((low + high) / 2 + 0.5) / (len(_LEVELS) + 1))

    def output_mw(self, scores: Floats) -> Floats:
        return np.interp(scipy.special.ndtr(scores), _LEVELS, self.quantiles_mw)

    def score_correlation(self, correlation: Floats) -> Floats:
        """The correlation that two scores need, for their outputs to have this one. By Mehler's expansion."""
        scores, orders = np.linspace(-6.0, 6.0, 1201), np.arange(1, _HERMITE_TERMS + 1)
        weighted_mw = self.output_mw(scores) * np.exp(-(scores**2) / 2)
        polynomials = np.polynomial.hermite_e.hermevander(scores, _HERMITE_TERMS)[:, 1:]
        shares = (weighted_mw @ polynomials) ** 2 / np.cumprod(orders.astype(float))
        if not self.quantiles_mw[-1] > self.quantiles_mw[0]:
            return correlation
        trials = np.linspace(-0.5, 1.0, 1501)
        return np.interp(correlation, np.maximum.accumulate(trials[:, None] ** orders @ shares) / shares.sum(), trials)


@dataclass(frozen=True, eq=False)
class WeibullArma:
    """The output's normal score is a line in the forecast's score, plus an ARMA process."""

    actual: Marginal
    forecast: Marginal | None
    line: tuple[float, float]
    """Slope and intercept."""
    ar: Floats
    ma: Floats
    """Lag polynomials, each starting with 1."""
    deviation: float
    """Of the innovations."""

    @classmethod
    def fit(cls, actual_mw: Floats, forecast_mw: Floats | None, periods_a_day: int) -> "WeibullArma":
        """From periods in order, with none missing. Without a forecast this is the published method."""
        actual, forecast = Marginal.fit(actual_mw), None
        rest, slope, intercept, variance = actual.scores(actual_mw), 0.0, 0.0, 1.0
        lags = min(periods_a_day, len(actual_mw) // 4)
        wanted = actual.score_correlation(_correlations(actual_mw, lags))
        if forecast_mw is not None and np.ptp(forecast_mw) > 0:
            forecast = Marginal.fit(forecast_mw)
            expected = forecast.scores(forecast_mw)
            slope, intercept = np.polyfit(expected, rest, 1)
            rest = rest - slope * expected - intercept
            variance, wanted = float(rest.var()), _correlations(rest, lags)
        ar, ma, gain = _arma(rest - rest.mean(), wanted)
        return cls(actual, forecast, (slope, intercept), ar, ma, float(np.sqrt(variance / gain)))

    def _expected(self, forecast_mw: Floats) -> Floats | float:
        return self.line[0] * self.forecast.scores(forecast_mw) + self.line[1] if self.forecast else 0.0

    def innovations(self, actual_mw: Floats, forecast_mw: Floats) -> Floats:
        """The surprises that gave this record, in standard deviations."""
        from scipy.signal import lfilter

        rest = self.actual.scores(actual_mw) - self._expected(forecast_mw)
        return lfilter(self.ar, self.ma, rest) / max(self.deviation, 1e-12)

    def outputs_mw(self, innovations: Floats, forecast_mw: Floats) -> Floats:
        """[scenario, period] for the periods of `forecast_mw`, which are the last of `innovations`."""
        from scipy.signal import lfilter

        rest = lfilter(self.ma, self.ar, self.deviation * innovations)[:, -len(forecast_mw) :]
        return self.actual.output_mw(rest + self._expected(forecast_mw))

    def quantiles_mw(self, forecast_mw: Floats, scores: Floats, days: Days, before: Floats | None) -> Floats:
        """[path, period, score]: the outputs that `outputs_mw` would draw at these standard normal scores.

        `before` is [actual or forecast, path, day, period] up to each day's start; NaN or None where it is unknown.
        """
        from scipy.signal import lfilter

        lead = np.arange(days.periods) - days.day_start[days.day]
        memory = _SETTLED_DAYS * days.slots_per_day if before is None else before.shape[3]
        response = self.deviation * lfilter(self.ma, self.ar, np.eye(1, memory + lead.max() + 1)[0])
        deviations = np.sqrt(np.cumsum(response**2))
        centre, deviation = np.zeros_like(forecast_mw), np.full_like(forecast_mw, deviations[-1])
        if before is not None:
            known = np.asarray(np.isfinite(before).all(axis=(0, 3)))
            lasting = response[np.arange(lead.max() + 1)[:, None] + np.arange(memory, 0, -1)]
            shocks = self.innovations(*np.nan_to_num(before)) * known[..., None]
            centre = np.einsum("pdm,hm->pdh", shocks, lasting)[:, days.day, lead]
            deviation = np.where(known[:, days.day], deviations[lead], deviation)
        return self.actual.output_mw((centre + self._expected(forecast_mw))[..., None] + deviation[..., None] * scores)

    def memory(self, periods: int) -> float:
        """For how many of these periods an error is as good as one draw."""
        from scipy.signal import lfilter

        response = lfilter(self.ma, self.ar, np.eye(1, periods)[0])
        return max(float(response.sum() ** 2 / (response @ response)), 1.0)

    @property
    def description(self) -> str:
        fit, orders = self.actual, f"ARMA({len(self.ar) - 1}, {len(self.ma) - 1})"
        if fit.is_weibull:
            return f"{orders} through a Weibull distribution of shape {fit.shape:.2f} and scale {fit.scale_mw:.1f} MW"
        return f"{orders} through the record's own quantiles, which no Weibull distribution fits"


@dataclass(frozen=True)
class NormalErrors:
    """The forecast, and independent normal errors with the record's mean and deviation."""

    bias_mw: float
    deviation_mw: float
    capacity_mw: float

    @classmethod
    def fit(cls, actual_mw: Floats, forecast_mw: Floats, capacity_mw: float) -> "NormalErrors":
        errors_mw = actual_mw - forecast_mw
        return cls(float(errors_mw.mean()), float(errors_mw.std()), capacity_mw)

    def innovations(self, actual_mw: Floats, forecast_mw: Floats) -> Floats:
        return (actual_mw - forecast_mw - self.bias_mw) / max(self.deviation_mw, 1e-12)

    def outputs_mw(self, innovations: Floats, forecast_mw: Floats) -> Floats:
        errors_mw = self.bias_mw + self.deviation_mw * innovations[:, -len(forecast_mw) :]
        return np.clip(forecast_mw + errors_mw, 0.0, self.capacity_mw)

    def quantiles_mw(self, forecast_mw: Floats, scores: Floats, days: Days, before: Floats | None) -> Floats:
        return np.clip(forecast_mw[..., None] + self.bias_mw + self.deviation_mw * scores, 0.0, self.capacity_mw)

    def memory(self, periods: int) -> float:
        return 1.0

    @property
    def description(self) -> str:
        return f"the forecast with normal errors of {self.bias_mw:.1f} +- {self.deviation_mw:.1f} MW"


def _correlations(series: Floats, lags: int) -> Floats:
    centred = series - series.mean()
    products = np.array([centred[lag:] @ centred[: len(centred) - lag] for lag in range(lags + 1)])
    return products / products[0] if products[0] > 1e-12 else np.eye(1, lags + 1)[0]


def _arma(scores: Floats, wanted: Floats) -> tuple[Floats, Floats, float]:
    """The lowest order that repeats the wanted autocorrelation, and its variance for innovations of variance 1."""
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
    from statsmodels.tsa.arima_process import arma_acovf

    for ar_order, ma_order in _ORDERS if scores.std() > 1e-9 else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                found = hannan_rissanen(scores, ar_order, ma_order, demean=False, unbiased=False)[0]
                ar, ma = np.r_[1.0, -found.ar_params], np.r_[1.0, found.ma_params]
                covariance = arma_acovf(ar, ma, len(wanted))
            except (ValueError, np.linalg.LinAlgError):
                continue
        near = np.abs(covariance / covariance[0] - wanted).max() <= _WORST_CORRELATION
        if near and found.is_stationary and found.is_invertible:
            return ar, ma, float(covariance[0])
    return _long_autoregression(wanted)


def _long_autoregression(wanted: Floats) -> tuple[Floats, Floats, float]:
    """A term for every lag, by Yule and Walker's equations. A trace of noise is added until some process fits."""
    from scipy.linalg import toeplitz

    matrix = toeplitz(wanted)
    noise = max(1e-3 - float(np.linalg.eigvalsh(matrix)[0]), 0.0)
    first = np.linalg.solve((matrix + noise * np.eye(len(wanted))) / (1 + noise), np.eye(len(wanted))[0])
    return first / first[0], np.ones(1), float(first[0])
