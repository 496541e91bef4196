"""Offers on a tree that is too large for one MILP: commit on a reduced tree, and dispatch on the whole one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from headrace.arrays import Floats
from headrace.bidding.tree import Bid, Tree
from headrace.bidding.tree_bound import proven
from headrace.bidding.tree_programme import Day, TreeProgramme, imbalance_costs
from headrace.errors import SolveError

_WHOLE_SCENARIOS = 24
_COMMITMENT_GAP = 0.003
_PRICE_GROUPS = 3
_OFFERS_TRIED = 201


def best_bid(day: Day, tree: Tree) -> Bid:
    """The day's offers. If the search ran out of time, they come with a bound."""
    reduced = reduced_tree(day, tree)
    found = search(day, reduced)
    if found and reduced is tree and not day.rules.imbalance.floor_mw:
        bid = found
    else:
        bid = dispatch(day, tree, found.offers.commitment if found else None)
    if found and not found.timed_out:
        return bid
    return replace(proven(day, tree, bid, np.inf), timed_out=True)


def reduced_tree(day: Day, tree: Tree) -> Tree:
    """The mean price serves for quantities without regard to risk. Otherwise some prices take the place of winds."""
    if tree.weight.size <= _WHOLE_SCENARIOS and (tree.weight.shape[0] == 1 or _prices_matter(day)):
        return tree
    if not _prices_matter(day):
        return tree.with_fewer_prices(1)
    fewer = tree.with_fewer_prices(_PRICE_GROUPS)
    # A commitment must fit the connection in every wind.
    return fewer if day.line_can_bind(tree) else fewer.with_fewer_winds(_WHOLE_SCENARIOS // _PRICE_GROUPS)


def _prices_matter(day: Day) -> bool:
    return day.settings.offers == "curve" or day.settings.cvar_weight > 0


def search(day: Day, tree: Tree, gap: float = _COMMITMENT_GAP) -> Bid | None:
    """The whole MILP of a tree. None if the time ran out before any answer was found."""
    limit = {"time_limit": day.settings.time_limit_s} if len(day.names) else {}
    programme = TreeProgramme(day, tree, True, mip_rel_gap=gap, **limit)
    try:
        return programme.solve()
    except SolveError:
        if programme.lp.timed_out:
            return None
        raise


def dispatch(day: Day, tree: Tree, commitment: Sequence[Floats] | None) -> Bid:
    """The best offers with these on/off states, or with all units at rest."""

    def solved(**options: np.ndarray) -> Bid:
        programme = TreeProgramme(day, tree, False, **options)
        programme.stand_still() if commitment is None else programme.commit(commitment)
        return replace(programme.solve(), bound=np.inf)

    bid = solved()
    if day.rules.imbalance.floor_mw is None:
        return bid
    selling = (bid.delivered_mw.min(axis=(1, 2)) >= -1e-6) & (bid.offers.energy_mw[0] >= 0)
    return max((_searched(day, tree, each) for each in (bid, solved(published=selling))), key=lambda b: b.objective)


def _searched(day: Day, tree: Tree, bid: Bid) -> Bid:
    """With the dispatch held, try a range of offers in each period against the true rule, which is not concave."""
    offered_mw, delivered_mw = bid.offers.energy_mw, bid.delivered_mw
    trials = np.r_[offered_mw[:1], np.linspace(0.0, np.maximum(delivered_mw.max(axis=(1, 2)), 0.0), _OFFERS_TRIED)]
    costs = np.array([imbalance_costs(day, tree, trial[None], delivered_mw) for trial in trials])
    best, period = (costs * tree.weight).sum(axis=(2, 3)).argmin(axis=0), np.arange(len(delivered_mw))
    saved = (costs[0] - costs[best, period]).sum(axis=0)
    gain = day.objective(bid.profit + saved, tree.weight) - day.objective(bid.profit, tree.weight)
    if gain <= 0:
        return bid
    return replace(
        bid,
        offers=replace(bid.offers, energy_mw=np.broadcast_to(trials[best, period], offered_mw.shape)),
        profit=bid.profit + saved,
        streams=bid.streams | {"imbalance": bid.streams["imbalance"] + float((saved * tree.weight).sum())},
        objective=bid.objective + gain,
    )
