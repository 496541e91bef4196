"""A PV plant."""

from headrace.study.renewables import Renewable


class Pv(Renewable):
    pass
