"""Units of data files, converted once to MW, m3/s and money per MWh."""

import re
from typing import Literal

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.series.calendar import HOUR_S

Quantity = Literal[
    "price", "reserve_price", "power", "flow", "speed", "irradiance", "temperature", "level", "money", "number"
]

M3_PER_HM3 = 1e6
_POWER_MW = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_ENERGY_MWH = {f"{name}h": factor for name, factor in _POWER_MW.items()}
_FLOW_M3S = {"m3/s": 1.0, "m3s": 1.0, "l/s": 1e-3, "cfs": 0.3048**3, "ft3/s": 0.3048**3}
_VOLUME_M3 = {"m3": 1.0, "hm3": M3_PER_HM3, "af": 43560 * 0.3048**3, "ac-ft": 43560 * 0.3048**3}
_SYMBOLS = {"€": "eur", "$": "usd", "£": "gbp"}
OWN_UNITS = {
    "price": "{currency}/MWh",
    "reserve_price": "{currency}/MW/h",
    "power": "MW",
    "flow": "m3/s",
    "speed": "m/s",
    "irradiance": "W/m2",
    "temperature": "C",
    "level": "m",
    "money": "{currency}/h",
    "number": "",
}
_FACTORS = {
    "speed": {"m/s": 1.0, "km/h": 1 / 3.6},
    "irradiance": {"w/m2": 1.0, "kw/m2": 1e3},
    "temperature": {"c": 1.0, "°c": 1.0, "k": 1.0},
    "level": {"m": 1.0, "ft": 0.3048, "feet": 0.3048},
}


def unit_in_header(header: str) -> str | None:
    """The unit that a header gives in brackets, or after its last underscore."""
    known = _POWER_MW | _ENERGY_MWH | _FLOW_M3S | _VOLUME_M3 | {n: 1 for names in _FACTORS.values() for n in names}
    for text in [*re.findall(r"[\[(]([^\[\]()]+)[\])]", header), header.rsplit("_", 1)[-1]]:
        plain = _plain(text)
        if plain in known or plain.partition("/")[2] in _ENERGY_MWH:
            return text.strip()
    return None


def convert(values: Floats, seconds: Ints, unit: str | None, quantity: Quantity, currency: str) -> Floats:
    """Values in the quantity's own unit. A volume or an energy is the amount in each row's `seconds`."""
    cure = f'add a key such as unit = "{OWN_UNITS[quantity].format(currency=currency)}"'
    if quantity == "number":
        return values
    if quantity == "money":
        return values * (HOUR_S / seconds)
    if unit is None:
        raise InputError(f"the header gives no unit; {cure}")
    plain = _plain(unit)
    if quantity == "power" and plain in _POWER_MW:
        return values * _POWER_MW[plain]
    if quantity == "power" and plain in _ENERGY_MWH:
        return values * _ENERGY_MWH[plain] * (HOUR_S / seconds)
    if quantity == "flow" and plain in _FLOW_M3S:
        return values * _FLOW_M3S[plain]
    if quantity == "flow" and plain in _VOLUME_M3:
        return values * _VOLUME_M3[plain] / seconds
    if plain in _FACTORS.get(quantity, {}):
        return values * _FACTORS[quantity][plain] - (273.15 if plain == "k" else 0.0)
    if quantity == "reserve_price":
        plain = re.sub(r"w(/h)?$", "wh", plain)
    money, _, energy = plain.partition("/")
    if quantity in ("price", "reserve_price") and energy in _ENERGY_MWH:
        if _SYMBOLS.get(money, money) != _SYMBOLS.get(currency, currency.lower()):
            raise InputError(f'prices are in {unit}, but the study has currency = "{currency}"; make them agree')
        return values / _ENERGY_MWH[energy]
    raise InputError(f'"{unit}" is not a known unit of {quantity}; {cure}')


def _plain(unit: str) -> str:
    return re.sub(r"[\s^]", "", unit).lower().replace("³", "3")
