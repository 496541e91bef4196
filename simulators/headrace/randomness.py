"""Random numbers that depend only on the seed, the path's number and the driver's name."""

import hashlib
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from headrace.arrays import Floats, Ints

# A record longer than this many months is folded onto itself, which blurs a correlation by about 0.04.
_SHARED_MONTHS = 480
_SHARED_YEARS = 128
_POOL_WORDS = 4


def stream(seed: int, path: int, driver: str) -> np.random.Generator:
    """That of `SeedSequence(seed, spawn_key=(path, name))`. Given as words, it is made in half the time."""
    words = np.array([*_words(int(seed), _POOL_WORDS), *_words(int(path)), *_name(driver)], dtype=np.uint32)
    return np.random.Generator(np.random.PCG64(words))


@lru_cache(maxsize=256)
def _name(driver: str) -> list[int]:
    return _words(int.from_bytes(hashlib.sha256(driver.encode()).digest()[:16], "little"))


def _words(number: int, least: int = 1) -> list[int]:
    return [number >> 32 * k & 0xFFFFFFFF for k in range(max(-(-number.bit_length() // 32), least))]


def normals(seed: int, paths: Sequence[int], driver: str, count: int) -> Floats:
    """[path, count]. A larger count only adds columns."""
    return np.array([stream(seed, path, driver).standard_normal(count) for path in paths])


def mirrored(paths: Sequence[int], draw: Callable[[list[int]], Floats]) -> Floats:
    """[path, n] of draws around zero, in which each odd path has the opposite of the even one before it.

    A pair's luck largely cancels, so a mean settles on fewer paths.
    """
    numbers = np.asarray(paths)
    evens, pair = np.unique(numbers - numbers % 2, return_inverse=True)
    return draw(evens.tolist())[pair] * (1 - 2 * (numbers % 2))[:, None]


def linked_picks(seed: int, path: int, family: str, years: Ints, log_weights: Floats) -> Ints:
    """[draw]: one of the `years` [draw, candidate] of history, in proportion to its weight.

    Each year has a random appeal that a family of drivers shares. So those whose records overlap tend to pick the same
    year, and yet none depends on which others are in the study.
    """
    appeal = stream(seed, path, family).gumbel(size=(len(years), _SHARED_YEARS))
    return (np.take_along_axis(appeal, years % _SHARED_YEARS, axis=1) + log_weights).argmax(axis=1)


def linked_shocks(
    seed: int, paths: Sequence[int], months: int, first_month: int, residuals: Floats, family: str = "river flows"
) -> Floats:
    """[path, month] of standard normal shocks, correlated between drivers as their residuals are.

    Each month of history has a random weight that all drivers share, and a shock is the weighted sum of the driver's
    own residuals. So sites move together, and yet no site's path depends on which others are in the study.
    """
    slot = (first_month + np.arange(len(residuals))) % _SHARED_MONTHS
    folded = np.bincount(slot, np.nan_to_num(residuals), _SHARED_MONTHS).astype(float)
    folded /= np.sqrt((folded**2).sum())
    weights = (stream(seed, path, family).standard_normal((months, _SHARED_MONTHS)) for path in paths)
    return np.array([(weight * folded).sum(axis=1) for weight in weights])
