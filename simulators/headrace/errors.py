"""Errors that are shown to users as a message, without a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class HeadraceError(Exception):
    """A run could not be finished."""

    exit_code = 1


class InputError(HeadraceError):
    """A study, data file, model or argument is wrong. The message names the place and the cure."""

    exit_code = 2


class SolveError(HeadraceError):
    """An optimisation has no answer. The message names the asset, the period and the shortfall."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of each line of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(f"{place}: {line}" for line in str(error).splitlines())) from None


@contextmanager
def labelled(label: str) -> Iterator[None]:
    """Say in any error which case or path it belongs to."""
    try:
        yield
    except HeadraceError as error:
        if not label:
            raise
        raise type(error)("\n".join(f"{label}: {line}" for line in str(error).splitlines())) from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them."""
    names = list(choices)
    nearest = get_close_matches(word, names, n=1, cutoff=0.55)
    if nearest:
        return f'did you mean "{nearest[0]}"?'
    return "choose from " + ", ".join(f'"{name}"' for name in names) if names else "there are none"
