"""One study with a feature of each kind, which no way of running changes."""

import pandas as pd
import pytest

import headrace
from model_files import aux, xmile
from support import DAM, PRICE, STORE, WIND, column, make_study


def everything(folder):
    pd.DataFrame({"year": [2025, 2027], "central [EUR/MWh]": [70, 55]}).to_csv(folder / "curve.csv", index=False)
    xmile(folder, aux("sales", 0, "money/month"), aux("levy", "0.02 * sales", "money/month"), name="levy")
    upper = DAM | {"downstream": "pool", "pump": {"mw": 30, "efficiency": 0.85}, "inflow": column("flow", "m3/s")}
    pool = DAM | {
        "name": "pool",
        "capacity_mw": 10,
        "level_curve": [[0, 50], [500, 60]],
        "tailwater_m": 30,
        "inflow": 1,
    }
    battery = STORE | {"name": "battery", "ageing": {"calendar": 0.04, "cycling": 0.0015}, "max_cycles_per_day": 1}
    return make_study(
        folder,
        horizon={"start": "2025-01", "months": 14, "timezone": "Europe/Madrid"},
        monte_carlo={"paths": 6, "seed": 2},
        market={"price": PRICE, "price_curve": {"file": "curve.csv"}, "imbalance": {"rule": "dual", "beta": 0.3}},
        reservoir=[upper, pool],
        wind=[WIND],
        storage=[battery],
        contract=[{"name": "cfd", "kind": "cfd", "price": 60, "share": 0.7, "assets": ["ridge"]}],
        finance={
            "capex": 30e6,
            "tax": {"rate": 0.25, "depreciation": "straight_line", "years": 10},
            "debt": {"rate": 0.05, "years": 1, "repayment": "sculpted", "dscr": 1.3, "sizing_paths": 4},
        },
        uncertain={"storage.battery.pump_efficiency": {"distribution": "uniform", "loc": 0.85, "scale": 0.1}},
        model=[
            {
                "name": "levy",
                "file": "levy.xmile",
                "inputs": {"sales": "ledger.revenue"},
                "adds": {"levy": "ledger.cost"},
            }
        ],
    )


@pytest.mark.slow
def test_workers_a_cluster_and_a_resume_give_the_same_bits(tmp_path):
    distributed = pytest.importorskip("distributed")
    study = everything(tmp_path)
    alone = headrace.run(study)
    monthly = alone.monthly
    for name in ("dam.pumped_hm3", "contract_revenue", "principal", "tax", "levy.levy"):
        assert monthly[name].abs().sum() > 0, name
    assert monthly["battery.capacity_mwh"].iloc[13] < 0.97 * STORE["energy_mwh"]
    assert alone.totals["storage.battery.pump_efficiency"].nunique() == 6

    def stop(done, total):
        if list((tmp_path / "out/.unfinished").glob("*.npz")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        headrace.run(study, out=tmp_path / "out", block_paths=2, progress=stop)
    # Without these addresses, each serves its status on every interface.
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    others = [headrace.run(study, out=tmp_path / "out"), headrace.run(study, workers=2, block_paths=3)]
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        others.append(headrace.run(study, scheduler=client, block_paths=1))
    for other in others:
        assert other.monthly.equals(monthly)
        assert other.totals.equals(alone.totals)
        assert other.periods.equals(alone.periods)
