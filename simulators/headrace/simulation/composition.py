"""The stock-and-flow models of a study, and their instances on a block of paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from headrace.arrays import Floats
from headrace.dynamics.instance import Instance
from headrace.dynamics.model import Model, Table
from headrace.dynamics.parsing import read_model
from headrace.folders import bundled
from headrace.series.calendar import Calendar
from headrace.series.library import Library
from headrace.study.schema import Study


@dataclass(frozen=True)
class Models:
    bundled: dict[str, Model]
    """By file name, without its suffix."""


def load_models(study: Study, library: Library, calendar: Calendar) -> Models:
    return Models({file.stem: read_model(file) for file in bundled("sd_models").glob("*.xmile")})


class Composition:
    def __init__(self, models: Models, seed: int, numbers: Sequence[int]) -> None:
        self.models, self.numbers = models, numbers
        self.instances: dict[str, Instance] = {}

    def instance(
        self, kind: str, name: str, constants: Mapping[str, Any], tables: Mapping[str, Table] | None = None
    ) -> Instance:
        """The copy of the model `kind` that belongs to the asset `name`, or to "ledger"."""
        self.instances[name] = Instance(self.models.bundled[kind], len(self.numbers), constants, tables)
        return self.instances[name]

    def close_month(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """The month's columns, once every instance has stepped."""
        return dict(columns)
