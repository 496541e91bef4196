"""Units of data files, converted once to MW, m3/s and money per MWh."""

import re
from typing import Literal

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.series.calendar import HOUR_S

Quantity = Literal["price", "power", "flow"]

M3_PER_HM3 = 1e6
_POWER_MW = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_ENERGY_MWH = {f"{name}h": factor for name, factor in _POWER_MW.items()}
_FLOW_M3S = {"m3/s": 1.0, "m3s": 1.0, "l/s": 1e-3, "cfs": 0.3048**3, "ft3/s": 0.3048**3}
_VOLUME_M3 = {"m3": 1.0, "hm3": M3_PER_HM3, "af": 43560 * 0.3048**3, "ac-ft": 43560 * 0.3048**3}
_SYMBOLS = {"€": "eur", "$": "usd", "£": "gbp"}
_EXAMPLES = {"price": "{currency}/MWh", "power": "MW", "flow": "m3/s"}


def unit_in_header(header: str) -> str | None:
    """The unit that a header gives in brackets, or after its last underscore."""
    for text in [*re.findall(r"[\[(]([^\[\]()]+)[\])]", header), header.rsplit("_", 1)[-1]]:
        plain = _plain(text)
        if plain in _POWER_MW | _ENERGY_MWH | _FLOW_M3S | _VOLUME_M3 or plain.partition("/")[2] in _ENERGY_MWH:
            return text.strip()
    return None


def convert(values: Floats, seconds: Ints, unit: str | None, quantity: Quantity, currency: str) -> Floats:
    """Values in the quantity's own unit. A volume or an energy is the amount in each row's `seconds`."""
    cure = f'add a key such as unit = "{_EXAMPLES[quantity].format(currency=currency)}"'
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
    money, _, energy = plain.partition("/")
    if quantity == "price" and energy in _ENERGY_MWH:
        if _SYMBOLS.get(money, money) != _SYMBOLS.get(currency, currency.lower()):
            raise InputError(f'prices are in {unit}, but the study has currency = "{currency}"; make them agree')
        return values / _ENERGY_MWH[energy]
    raise InputError(f'"{unit}" is not a known unit of {quantity}; {cure}')


def _plain(unit: str) -> str:
    return re.sub(r"[\s^]", "", unit).lower().replace("³", "3")
