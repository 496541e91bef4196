"""A wind farm."""

from headrace.study.renewables import Renewable


class Wind(Renewable):
    pass
