"""Models that reach into the hourly layer. No port is dead."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import headrace
from headrace.dynamics.model import CONTROLS
from headrace.dynamics.parsing import read_model
from headrace.folders import bundled
from model_files import aux, stock, xmile
from support import DAM, PRICE, ROOT, STORE, WIND, column, make_study, run_study, synthetic

DUAL = {"price": PRICE, "imbalance": {"rule": "dual", "beta": 0.3}}
OWN = {"name": "own", "file": "model.xmile"}
MONTHLY = {"market": {"price": 65, "bidding": "none"}, "horizon": {"start": "2025-01", "months": 12}}


def driving(folder, port, equation, units, how="sets"):
    xmile(folder, aux("x", equation, units))
    return [OWN | {how: {"x": port}}]


def test_capacity_grows_by_a_stock_under_a_falling_price(tmp_path):
    built = stock("built", 10, inflow="building", units="MW"), aux("building", "0.1 * built", "MW/month", tag="flow")
    xmile(tmp_path, *built, aux("level", "1 - built / 100", "dmnl"), aux("spent", "500 * building", "money/month"))
    model = OWN | {"sets": {"built": "sun.capacity_mw", "level": "market.price_scale"}}
    model["adds"] = {"spent": "ledger.investment"}
    site = {"name": "sun", "capacity_mw": 10, "actual": 4}
    for bidding in ("none", "day_ahead"):
        values = {"market.bidding": bidding}
        result = run_study(tmp_path, values=values, wind=[site], model=[model], **MONTHLY)
        built_mw, hours = 10 * 1.1 ** np.arange(12), 24 * result.monthly["month"].dt.days_in_month
        revenue = 0.4 * built_mw * hours * 65 * (1 - built_mw / 100)
        np.testing.assert_allclose(result.monthly["revenue"], revenue)
        np.testing.assert_allclose(result.periods["offer_mw"], result.periods["delivered_mw"])
        assert result.totals["npv"][0] == pytest.approx(revenue.sum() - 50 * built_mw.sum())


def test_prices_move_as_the_ports_say_and_imbalance_prices_keep_their_distance(tmp_path):
    moves = {"price_scale": (2, "dmnl"), "price_shift": (7, "money/MWh"), "spread_scale": (1.5, "dmnl")}
    xmile(tmp_path, *(aux(key, *move) for key, move in moves.items()), aux("fall", 20, "money/MWh"))
    model = OWN | {"sets": {key: f"market.{key}" for key in moves} | {"fall": "ridge.cannibalisation"}}
    data = synthetic().assign(short=lambda table: table["price"] + 10, long=lambda table: table["price"] - 4)
    rule = {"rule": "prices", "short": column("short", "EUR/MWh"), "long": column("long", "EUR/MWh")}
    periods = run_study(tmp_path, data, market={"price": PRICE, "imbalance": rule}, wind=[WIND], model=[model]).periods
    march = data.loc["2024-03"]
    daily = march["price"].groupby(march.index.date).transform("mean")
    np.testing.assert_allclose(periods["price"], 2 * (daily + 1.5 * (march["price"] - daily)) + 7 - march["wind"] / 4)
    error_mw = periods["delivered_mw"] - periods["offer_mw"]
    np.testing.assert_allclose(periods["imbalance_cost"], np.where(error_mw < 0, -20, 8) * error_mw, atol=1e-8)


@pytest.mark.parametrize("price", [50, PRICE])
def test_offers_do_not_see_the_wind_that_will_move_the_price(tmp_path, price):
    model, data, offers = driving(tmp_path, "ridge.cannibalisation", 90, "money/MWh"), synthetic(), []
    for wind in (data["wind"], data["wind"].mask(data.index >= "2024-03-20", 80 - data["wind"])):
        tables = {"market": DUAL | {"price": price}, "wind": [WIND], "storage": [STORE], "model": model}
        offers.append(run_study(tmp_path, data.assign(wind=wind), **tables).periods.set_index("time")["offer_mw"])
    pd.testing.assert_series_equal(offers[0][:"2024-03-20"], offers[1][:"2024-03-20"])
    assert not offers[0].equals(offers[1])


@pytest.mark.parametrize(
    ("port", "units", "values"),
    [
        ("pump.generate_mw", "MW", {"storage.pump.generate_mw": 20}),
        ("pump.pump_mw", "MW", {"storage.pump.pump_mw": 20}),
        ("pump.capacity_mwh", "MWh", {"storage.pump.energy_mwh": 20, "storage.pump.initial_mwh": 20}),
        ("dam.capacity_mw", "MW", {"reservoir.dam.capacity_mw": 20}),
    ],
)
def test_a_size_from_a_model_equals_that_size_in_the_study_with_outages_and_the_audit(tmp_path, port, units, values):
    units_of = [{"name": name, "count": 2, "forced_outage_rate": 0.2, "repair_days": 3} for name in ("dam", "pump")]
    tables = {"market": DUAL, "wind": [WIND], "storage": [STORE], "reservoir": [DAM], "solver": {"audit_days": 1}}
    tables["maintenance"] = {"unit": units_of}
    driven = run_study(tmp_path, model=driving(tmp_path, port, 20, units), **tables)
    stated = run_study(tmp_path, values=values, **tables)
    pd.testing.assert_frame_equal(driven.periods, stated.periods)
    assert driven.summary["audit"] == pytest.approx(stated.summary["audit"])


def test_the_ledger_shows_true_energy_and_prices_without_regressions(tmp_path):
    xmile(tmp_path, aux("e", 0, "MWh/month"), aux("p", 0, "money/MWh"), aux("tax", "5 * e", "money/month"))
    model = OWN | {"inputs": {"e": "ledger.energy_mwh", "p": "ledger.mean_price"}, "adds": {"tax": "ledger.cost"}}
    plain, taxed = (run_study(tmp_path, reservoir=[DAM], model=own, **MONTHLY).monthly for own in ([], [model]))
    np.testing.assert_allclose(plain["profit"] - taxed["profit"], 5 * plain["dam.energy_mwh"])
    assert (taxed["own.p"] == 65).all()


@pytest.mark.parametrize(
    ("port", "equation", "units", "words"),
    [
        ("ledger.mean_price", 32.5, "money/MWh", 'use "market.price_scale"'),
        ("ledger.capex", "1e6 * TIME", "money", 'in 2025-02 on path 0.*add to "ledger.investment"'),
        ("market.spread_scale", 2, "dmnl", 'use "market.price_scale"'),
        ("dam.cannibalisation", 2, "money/MWh", 'use "market.price_shift"'),
        ("dam.capacity_mw", "25 - 10 * TIME", "MW", '"dam.capacity_mw" is -5 in 2025-04 on path 0'),
        ("dam.capacity_mw", "SQRT(1 - TIME)", "MW", '"dam.capacity_mw" is no number in 2025-03 on path 0'),
        ("dam.capacity", 1, "MW", 'did you mean "capacity_mw"'),
        ("markt.price_scale", 1, "dmnl", "is not a port"),
    ],
)
def test_a_connection_that_cannot_act_is_refused_with_the_cure(tmp_path, port, equation, units, words):
    with pytest.raises(headrace.InputError, match=words):
        run_study(tmp_path, reservoir=[DAM], model=driving(tmp_path, port, equation, units), **MONTHLY)


@pytest.mark.parametrize("edit", [False, True])
def test_copies_of_the_first_release_s_models_run_with_later_features(tmp_path, edit):
    models = []
    for kind in ("ledger", "reservoir"):
        file = shutil.copy(bundled("sd_models") / "0.1" / f"{kind}.xmile", tmp_path)
        models.append({"name": kind, "replaces": kind, "file": file})
    if edit:
        text = (tmp_path / "ledger.xmile").read_text().replace("<eqn>fixed_cost +", "<eqn>1000 + fixed_cost +")
        (tmp_path / "ledger.xmile").write_text(text)
    dam = DAM | {"capex_per_mw": 1e4, "build_months": 2, "degradation_per_year": 0.1}
    then, now = (run_study(tmp_path, reservoir=[dam], model=own, **MONTHLY).totals["npv"][0] for own in (models, []))
    assert then == pytest.approx(now - 12_000 * edit, rel=1e-12)


def documented_ports():
    """Each port in the manual's tables, on an owner of the study below, with its unit."""
    owners = {"asset": ["ridge", "dam"], "store": ["pump"], "market": ["market"], "ledger": ["ledger"]}
    owners["reservoir"] = ["dam"]
    text = (ROOT / "docs/reference/ports.md").read_text(encoding="utf-8")
    for kind, cell in re.findall(rf"^\| ({'|'.join(owners)}) \|[^|]*\|(.*)\|$", text, re.M):
        model = read_model(bundled("sd_models") / f"{kind}.xmile")
        for key in re.findall(r"`(\w+)`", cell):
            assert key not in CONTROLS
            if key in model.variables:
                yield from ((f"{owner}.{key}", model.variables[key].units) for owner in owners[kind])


@pytest.mark.slow
def test_every_documented_port_has_an_effect_or_a_refusal(tmp_path):
    regression = {"constant": 10, "per_mwh": 0.1, "per_price": 1}
    finance = dict.fromkeys(("reactive", "ancillary", "frequency", "om"), regression)
    finance |= {
        "readiness": {"price": 3, "penalty_factor": 2},
        "penalties": {"chance": 1, "size": 50},
        "discount_rate": 0.05,
    }
    life = {"capex": 1e3, "fixed_cost_per_mw_year": 1, "degradation_per_year": 0.1, "start": "2024-03"}
    life |= {"life_years": 1 / 12, "build_months": 2}
    dam = DAM | life | {"downstream": "low", "delay_days": 4, "initial_release_m3s": 5, "min_release_m3s": 1}
    dam |= {"capacity_mw": 20, "evaporation_mm": 50, "area_curve": [[0, 1], [500, 20]]}
    units = [{"name": "ridge", "count": 4, "forced_outage_rate": 0.3, "repair_days": 2}]
    tables = {"market": DUAL, "finance": finance, "maintenance": {"unit": units}, "wind": [WIND | life]}
    tables |= {
        "reservoir": [dam, DAM | {"name": "low", "initial_hm3": 50, "inflow": 0}],
        "storage": [STORE | {"ageing": {"cycling": 0.01}}],
    }
    study = make_study(tmp_path, values={"horizon.start": "2024-01", "horizon.months": 4}, **tables)
    plain, dead = headrace.run(study).monthly, []
    ports = list(dict.fromkeys(documented_ports()))
    for port, units in ports:
        for change in (0.4, -2, 3e4, -3e4):
            try:
                moved = headrace.run(study.with_values({"model": driving(tmp_path, port, change, units, "adds")}))
            except headrace.InputError as error:
                assert port in str(error) or "is not a number" in str(error) or "is infinite" in str(error)
                break
            except headrace.HeadraceError as error:
                dead.append(f"{port}: {error}")
                break
            if not np.allclose(moved.monthly[plain.columns[2:]], plain[plain.columns[2:]], rtol=1e-9):
                break
        else:
            dead.append(port)
    assert len(ports) > 130
    assert not dead, "\n".join(dead)
