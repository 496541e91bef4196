"""Telling whether two models mean the same unit."""

import re
from collections import Counter

_NONE = ("1", "dmnl", "dimensionless", "unitless", "fraction")
_SPELLINGS = {"months": "month", "mo": "month", "years": "year", "yr": "year", "hour": "h", "hours": "h", "hr": "h"}
_SPELLINGS |= {"meter": "m", "meters": "m", "metre": "m", "metres": "m"}


def same_units(one: str, other: str, currency: str = "money") -> bool:
    """Whatever their case, spacing and order of factors. The study's currency may stand for "money"."""
    return bool(one.strip()) == bool(other.strip()) and _powers(one, currency) == _powers(other, currency)


def _powers(units: str, currency: str) -> dict[str, int]:
    text = re.sub(r"\bper\b", "/", units.lower()).replace("³", "3").replace("²", "2")
    powers: Counter[str] = Counter()
    brackets, sign = [1], 1
    for token in re.findall(r"[*/()]|[^\s*/()]+", text):
        if token == "(":
            brackets.append(brackets[-1] * sign)
        elif token == ")":
            brackets = brackets[:-1] or [1]
        elif token not in ("*", "/", *_NONE):
            found = re.fullmatch(r"(.*?[^\d^-])(?:\^?(-?\d{1,2}))?", token)
            name, power = (found[1], int(found[2] or 1)) if found else (token, 1)
            powers["money" if name == currency.lower() else _SPELLINGS.get(name, name)] += brackets[-1] * sign * power
        sign = -1 if token == "/" else 1
    return {name: power for name, power in powers.items() if power}
