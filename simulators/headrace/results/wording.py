"""Numbers as people read them."""

import math

_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def money(amount: float, currency: str = "") -> str:
    """Rounded to about four figures."""
    size, word = next(((size, word) for size, word in _SCALES if abs(amount) >= size), (1.0, ""))
    decimals = max(3 - int(math.log10(abs(amount) / size)), 0) if word else 0
    return f"{round(amount / size, decimals) + 0.0:,.{decimals}f}{word} {currency}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
