"""The exact engine: HiGHS plans all of a bidder's units together, and plans again as each period is seen."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.exact.day_programme import DayProgramme, DayTerms, Rules
from headrace.bidding.exact.lake_block import LakeTerms
from headrace.bidding.exact.lake_terms import lake_terms
from headrace.bidding.fast.lake_day import steep_slope
from headrace.bidding.fast.midnight import value_stores
from headrace.bidding.fast.offer import make_offer
from headrace.bidding.fast.ratio_rule import follow_ratios
from headrace.bidding.fast.store_day import STEEP
from headrace.bidding.fast.work import Work
from headrace.bidding.lakes.flow import add_releases, expect_inflow, pass_period, trace_plan
from headrace.bidding.lakes.machines import machines_of, within_units
from headrace.bidding.lakes.records import LAKE_DAY, Water
from headrace.bidding.problem import PLANT, STORE, Fleet, Outcome, Outlook, Schedule, State, empty_schedule, stores_in
from headrace.bidding.reserves import Reserves, keep_line_free
from headrace.bidding.store import TINY_MW
from headrace.bidding.traits import drawn_mw
from headrace.bidding.walk import Trading, walking
from headrace.compiled import compile_for
from headrace.market.imbalance import Rule
from headrace.market.settlement import expected_prices


def day_ahead_terms(
    fleet: Fleet,
    outlook: Outlook,
    reserves: Reserves | None,
    state: State,
    out: Schedule,
    work: Work,
    path: int,
    day: int,
) -> DayTerms:
    """The offer's problem: nothing is owed yet, and each MWh is bought or sold at the forecast price."""
    today = slice(*outlook.day_start[day : day + 2])
    price = outlook.price[path, today]
    value_stores(fleet, outlook, out, work, path, day)
    worth = [
        (slope[:count].copy(), length_mwh[:count].copy())
        for slope, length_mwh, count in zip(work.end_slope, work.end_length_mwh, work.end_count, strict=True)
    ]
    return DayTerms(
        offer_mw=np.zeros_like(price),
        short_price=price,
        long_price=price,
        renewable_mw=outlook.renewable_mw[path, today, None],
        export_mw=outlook.export_mw[path, today],
        import_mw=outlook.import_mw[path, today],
        availability=outlook.availability[path, :, day],
        mode=state.mode[path].copy(),
        lakes=lake_terms(fleet, outlook, out, work, outlook.availability[path, :, day], path, day),
        stored_mwh=state.stored_mwh[path].copy(),
        end_worth=worth,
        rested=state.rested[path].copy(),
        reserve_price=reserves.price[path, :, today] if reserves else None,
    )


def adopt_plan(
    fleet: Fleet, outlook: Outlook, out: Schedule, running: Floats | None, path: int, day: int
) -> list[float]:
    """Complete the plants' plans with their running units and releases. Gives each lake's level at the day's end."""
    start, end = outlook.day_start[day : day + 2].tolist()
    levels_mwh = []
    for plant, row in enumerate(fleet.plants):
        machines = machines_of(row, out.lake_day[path, plant, day], outlook.availability[path, plant, day])
        for t in range(start, end):
            count = 0 if running is None else int(running[plant, t - start])
            out.planned_running[path, plant, t] = within_units(machines, out.planned_mw[path, plant, t], count)[1]
        levels_mwh.append(trace_plan(fleet, outlook, out, np.empty(end - start), path, plant, day))
    return levels_mwh


def compile_planning(month: Trading, with_plants: bool) -> None:
    """Compile the kernels that `day_ahead_terms` and `adopt_plan` call for a month with arrays of these types."""
    fleet, outlook = Fleet(np.zeros(1, PLANT), np.zeros(1, STORE)), month.outlook
    out, today = empty_schedule(month.fleets, outlook), np.zeros(1, LAKE_DAY)[0]
    compile_for(value_stores, fleet, outlook, out, month.work(), 0, 0)
    if with_plants:
        compile_for(steep_slope, today, 0.0)
        compile_for(within_units, machines_of(fleet.plants[0], today, 0.0), 0.0, 0)
        compile_for(trace_plan, fleet, outlook, out, np.zeros(1), 0, 0, 0)


def _lakes_now(
    lakes: Sequence[LakeTerms], month: Trading, out: Schedule, spent_hm3: Floats, path: int, day: int, t: int
) -> list[LakeTerms]:
    """The same lakes as period `t` starts and its inflow is seen. `spent_hm3` is as the day began."""
    water, found = month.water, []
    for plant, terms in enumerate(lakes):
        today, lake = out.lake_day[path, plant, day], water.lakes[path, water.first + plant]
        used_mwh = (lake["spent_hm3"] - spent_hm3[plant]) * today["mwh_per_hm3"]
        inflow_mw = np.zeros(month.outlook.day_start[day + 1] - t)
        if today["bounded"]:
            expect_inflow(water, today, path, plant, day, t, True, month.outlook.period_h, inflow_mw)
            held_mwh = max(lake["held_hm3"] * today["mwh_per_hm3"] - today["bottom_mwh"], 0.0)
        else:
            held_mwh = max(terms.held_mwh - used_mwh, 0.0)
        found.append(replace(terms, held_mwh=held_mwh, inflow_mw=inflow_mw, cap_mwh=terms.cap_mwh - used_mwh))
    return found


class ExactEngine:
    """A bidder's programmes. They are built when first needed, and again when the fleet changes."""

    def __init__(self, names: Sequence[str], rules: Rules) -> None:
        self.names, self.rules = names, rules
        self._fleet: object = None
        self._programmes: dict[tuple[int, int, int, bool], DayProgramme] = {}

    def trade(self, month: Trading, state: State, by_ratios: bool = False) -> Schedule:
        """A strategy. With `by_ratios`, HiGHS only plans."""
        terms: DayTerms

        def plan(fleet: Fleet, outlook: Outlook, state: State, out: Schedule, work: Work, path: int, day: int) -> None:
            nonlocal terms
            start, end = outlook.day_start[day : day + 2].tolist()
            terms = day_ahead_terms(fleet, outlook, month.reserves, state, out, work, path, day)
            out.planned_mw[path, :, start:end], running, sold_mw = self.solve(fleet, terms, outlook, start, month.when)
            adopt_plan(fleet, outlook, out, running, path, day)
            if month.reserves:
                month.reserves.sold_mw[path, ..., start:end] = sold_mw
                keep_line_free(outlook.export_mw[path], month.reserves.sold_mw[path], start, end)
            make_offer(outlook, out, path, day)

        def operate(
            fleet: Fleet,
            _: Outlook,
            __: Outcome,
            ___: Water,
            state: State,
            out: Schedule,
            work: Work,
            path: int,
            day: int,
        ) -> None:
            self.operate(fleet, terms, month, state, out, work, path, day)

        month = month.with_own_line()
        return month.walked(walking(plan, follow_ratios if by_ratios else operate), state, month.work())

    def solve(
        self,
        fleet: Fleet,
        terms: DayTerms,
        outlook: Outlook,
        first: int,
        when: Callable[[int], str],
        operating: bool = False,
    ) -> tuple[Floats, Floats, Floats]:
        """Each unit's power, each plant's running units where that matters, and each seller's reserves, by period."""
        shapes = [lake.shape for lake in terms.lakes]
        if (stated := (shapes, fleet.stores.tobytes())) != self._fleet:
            self._fleet, self._programmes = stated, {}
        periods, points, rules = int(np.diff(outlook.day_start).max()), terms.renewable_mw.shape[1], self.rules
        # The worth of what is left has a piece for each way of running in each period, and a few more.
        most = max((len(slope) for slope, _ in (*terms.end_worth, *(lake.worth for lake in terms.lakes))), default=0)
        pieces = periods * (1 + most // periods)
        key = periods, points, pieces, operating and (bool(terms.held_mode) or bool(rules.imbalance.cost_per_mw2_h))
        if key not in self._programmes:
            if operating:
                rules = replace(rules, traits=[traits.held() for traits in rules.traits])
            else:
                rules = replace(rules, imbalance=Rule())
            sizes = periods, points, outlook.period_h, pieces
            self._programmes[key] = DayProgramme(fleet, shapes, self.names, *sizes, rules, operating)
        power_mw = self._programmes[key].solve(terms, lambda period: when(first + period))
        return power_mw, self._programmes[key].running, self._programmes[key].sold_mw

    def operate(
        self,
        fleet: Fleet,
        plan: DayTerms,
        month: Trading,
        state: State,
        out: Schedule,
        work: Work,
        path: int,
        day: int,
        unplanned: bool = False,
    ) -> None:
        """An `unplanned` day has only a mean schedule. Stores with curves or minimum times keep their planned modes."""
        outlook, outcome, reserves, stores = month.outlook, month.outcome, month.reserves, stores_in(fleet)
        start, end = outlook.day_start[day : day + 2].tolist()
        plants, period_h, rested = len(fleet.plants), outlook.period_h, state.rested[path]
        if reserves:
            keep_line_free(outcome.export_mw[path], reserves.sold_mw[path], start, end)
        margins = outlook.short_premium[path, day], outlook.long_discount[path, day]
        short, long = expected_prices(plan.short_price, outlook.beta, *margins)
        availability, water = outcome.availability[path, :, day], month.water
        lakes = lake_terms(fleet, outlook, out, work, availability, path, day)
        spent_hm3 = water.lakes[path, water.first : water.first + plants]["spent_hm3"].copy()
        astray = unplanned or bool((availability < plan.availability).any())
        held = [number for number, traits in enumerate(self.rules.traits) if traits.is_rich(period_h)]
        fine = STEEP * (1.0 + np.abs(short).max()) * max((self.rules.reserve_duration_h or 0.0) / period_h, 1.0)
        mwh_per_mw = period_h / fleet.stores["generate_efficiency"]
        for t in range(start, end):
            power_mw, seen_mw = out.planned_mw[path, :, t], outcome.renewable_mw[path, t]
            export_mw, import_mw, units_mw = outcome.export_mw[path, t], outcome.import_mw[path, t], power_mw.sum()
            expected_mw = outlook.renewable_mw[path, t]
            costly = short[t - start] > long[t - start] or units_mw + max(seen_mw, expected_mw) > export_mw - TINY_MW
            costly = costly or self.rules.imbalance.cost_per_mw2_h > 0
            barred = not -import_mw - seen_mw - 10 * TINY_MW <= units_mw <= export_mw + 10 * TINY_MW
            astray = astray or barred or (costly and abs(seen_mw - expected_mw) > TINY_MW)
            running = out.planned_running[path, :, t]
            now = _lakes_now(lakes, month, out, spent_hm3, path, day, t)
            for plant, (lake, planned) in enumerate(zip(now, plan.lakes, strict=True)):
                if not astray and out.lake_day[path, plant, day]["bounded"]:
                    # The plan had the releases of the day's earlier periods as its own variables.
                    foreseen_mw = planned.inflow_mw[: t - start + 1].copy()
                    add_releases(out, path, plant, day, start, period_h, foreseen_mw)
                    seen = lake.inflow_mw[:1].copy()
                    add_releases(out, path, plant, day, t, period_h, seen)
                    astray = abs(seen[0] - foreseen_mw[-1]) > 1e-4
            if astray:
                points_mw = outlook.renewable_points_mw[path, t:end].copy()
                points_mw[0] = seen_mw
                rest = replace(
                    plan,
                    offer_mw=out.offer_mw[path, t:end],
                    short_price=short[t - start :],
                    long_price=long[t - start :],
                    renewable_mw=points_mw,
                    export_mw=np.r_[export_mw, outlook.export_mw[path, t + 1 : end]],
                    import_mw=np.r_[import_mw, outlook.import_mw[path, t + 1 : end]],
                    availability=availability,
                    mode=state.mode[path],
                    lakes=now,
                    stored_mwh=state.stored_mwh[path],
                    reserve_price=np.full((2, end - t), fine),
                    sold_mw=reserves.sold_mw[path, ..., t:end] if reserves else None,
                    held_mode={k: np.sign(out.planned_mw[path, plants + k, t:end]).astype(int) for k in held},
                    drawn_mwh=out.power_mw[path, plants:, start:t].clip(0).sum(axis=1) * mwh_per_mw,
                )
                powers_mw, modes, _ = self.solve(fleet, rest, outlook, t, month.when, operating=True)
                power_mw, running = powers_mw[:, 0], modes.reshape(plants, end - t)[:, 0]
            out.power_mw[path, :, t], state.mode[path] = power_mw, np.sign(power_mw)
            for plant, lake in enumerate(lakes):
                wanted = within_units(lake.shape.machines, power_mw[plant], int(running[plant]))
                pass_period(fleet, outlook, water, out, lake.shape.machines, path, plant, day, t, *wanted)
                astray = astray or abs(out.power_mw[path, plant, t] - power_mw[plant]) > 1e-4
            state.mode[path, :plants] = out.running[path, :, t]
            for number, store in enumerate(stores):
                own_mw = power_mw[plants + number]
                level_mwh = (
                    state.stored_mwh[path, number] - drawn_mw(store, own_mw, self.rules.traits[number]) * period_h
                )
                rested[number] = np.where([own_mw > 0, own_mw < 0], 0.0, rested[number] + 1)
                state.stored_mwh[path, number] = np.clip(level_mwh, 0.0, store.energy_mwh)
            out.stored_mwh[path, :, t] = state.stored_mwh[path]
