"""Break-even values, against closed forms."""

import numpy as np
import pytest

import headrace
from support import command

HOURS = 8760


def farm(**more):
    """10 MW in every hour of 2025, all under a PPA, with nothing discounted."""
    return headrace.load(
        {
            "horizon": {"start": "2025-01", "months": 12},
            "market": {"price": 50},
            "wind": [{"name": "farm", "capacity_mw": 10, "actual": 10}],
            "contract": [{"name": "ppa", "kind": "ppa", "price": 40}],
            "finance": {"capex": 5e6, "discount_rate": 0},
        }
        | more
    )


def test_the_strike_that_repays_the_capex(tmp_path):
    found = headrace.break_even(farm(), "contract.ppa.price", 20, 90)
    assert found.value == pytest.approx(5e6 / (10 * HOURS), rel=1e-4)
    assert found.summary["stderr"] == 0
    assert "contract.ppa.price = 57.08. The study has 40." in found.answer
    found.save(tmp_path)
    assert headrace.open_result(tmp_path).value == found.value


def test_a_rate_of_return_as_the_target():
    study = farm(finance={"capex": 5e6, "timing": "yearly"})
    found = headrace.break_even(study, "finance.capex", 1e6, 6e6, result="irr", target=0.1)
    assert found.value == pytest.approx(40 * 10 * HOURS / 1.1, rel=1e-3)


def test_a_quantile_over_the_same_draws_in_every_run():
    capex = {"distribution": "uniform", "loc": 4e6, "scale": 2e6}
    study = farm(finance={"capex": capex, "discount_rate": 0}, monte_carlo={"paths": 40})
    drawn = headrace.run(study).totals["finance.capex"]
    found = headrace.break_even(study, "contract.ppa.price", 20, 90, statistic="q10")
    assert found.value == pytest.approx(np.quantile(drawn, 0.9) / (10 * HOURS), rel=1e-3)
    mean = headrace.break_even(study, "contract.ppa.price", 20, 90)
    assert mean.summary["stderr"] == pytest.approx(drawn.sem() / (10 * HOURS), rel=0.4)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("contract.ppa.price", 20, 30), {}, "does not cross 0 EUR .* -3.248 million EUR at 20 .* widen"),
        (("contract.ppa.price", 90, 20), {}, "the lower first"),
        (("contract.ppa.prise", 20, 90), {}, "prise"),
        (("monte_carlo.seed", 1, 9), {}, "how the study is run"),
        (("finance.equity_rate", 0.01, 0.2), {}, "choose the result equity_npv"),
        (("contract.ppa.price", 20, 90), {"result": "min_dscr"}, "undefined on every path"),
        (("contract.ppa.price", 20, 90), {"statistic": "p90"}, "unknown statistic"),
        (("contract.ppa.price", 20, 90), {"target": np.nan}, "should be a number"),
    ],
)
def test_a_search_that_cannot_succeed_says_why(arguments, keywords, message):
    with pytest.raises(headrace.InputError, match=message):
        headrace.break_even(farm(), *arguments, **keywords)


@pytest.mark.parametrize("vary", [["finance.capex=1"], ["finance.capex=1,2", "finance.salvage=1,2"]])
def test_the_command_takes_one_key_and_two_ends(tmp_path, vary):
    done = command("break-even", "battery", "--out", tmp_path, *(f"--vary={each}" for each in vary))
    assert (done.code, "one key and its range" in done.err) == (2, True)
