"""The bundled models give the same numbers compiled and in PySD."""

import shutil

import numpy as np
import pysd
import pytest

from headrace.dynamics.instance import Instance
from headrace.dynamics.parsing import read_model
from headrace.folders import bundled

CASES = [
    ("ledger", {}),
    ("reservoir", {}),
    ("reservoir", {"local_inflow_hm3": 900, "capacity_mw": 40}),
    ("reservoir", {"local_inflow_hm3": 5, "min_release_hm3": 80}),
    ("reservoir", {"follows_record": 1, "release_share": 0, "recorded_turbine_hm3": 280, "recorded_bypass_hm3": 10}),
    ("reservoir", {"hourly_market": 1, "generated_mwh": 48000}),
]


@pytest.mark.parametrize(("name", "constants"), CASES)
def test_compiled_equals_pysd(tmp_path, name, constants):
    file = bundled("sd_models") / f"{name}.xmile"
    reference = pysd.read_xmile(shutil.copy(file, tmp_path)).run(params=constants)
    model = read_model(file)
    instance, rows = Instance(model, 1, constants), []
    for _ in reference.index:
        stocks = dict(instance.stocks)
        rows.append(instance.step({}) | stocks)
    for key, variable in model.variables.items():
        ours = [row[key][0] for row in rows]
        np.testing.assert_allclose(ours, reference[variable.name], rtol=1e-12, atol=1e-9, err_msg=key)
