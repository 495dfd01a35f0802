"""Minimum-cost maximum bipartite matching, by shortest augmenting paths."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

Item = TypeVar("Item", bound=Hashable)


class _Path(NamedTuple):
    cost: int = 0
    takers: tuple[int, ...] = ()  # each takes the item of the next


def cheapest_assignment(prices: Sequence[Mapping[Item, int]]) -> dict[int, Item]:
    """An item of its own for as many requests as can have one, at the least total price. Ties favour earlier requests.

    `prices` has, for each request, the items that would do. No price is negative.
    """
    held: dict[int, Item] = {}
    for request, own in enumerate(prices):
        holder = {item: taker for taker, item in held.items()}
        if free := [item for item, price in own.items() if not price and item not in holder]:
            held[request] = free[0]
            continue
        paths = _paths_from(request, prices, holder)
        endings = [
            (path.cost + price, last, item)
            for last, path in paths.items()
            for item, price in prices[last].items()
            if item not in holder
        ]
        # With no item to spare, the last of a path goes without. That may be the new request itself.
        last = min(paths, key=lambda taker: paths[taker].cost)
        ending: dict[int, Item] = {}
        if endings:
            _, last, item = min(endings, key=lambda end: end[0])
            ending = {last: item}
        taken = {taker: held[loser] for taker, loser in pairwise((*paths[last].takers, last))}
        held.pop(last, None)
        held |= taken | ending
    return held


def _paths_from(request: int, prices: Sequence[Mapping[Item, int]], holder: Mapping[Item, int]) -> dict[int, _Path]:
    """The cheapest chain of exchanges that leaves each request in need of an item, by Bellman-Ford."""
    paths, queue = {request: _Path()}, [request]
    for taker in queue:
        for item in (item for item in prices[taker] if item in holder):
            loser = holder[item]
            cost = paths[taker].cost + prices[taker][item] - prices[loser][item]
            if loser not in paths or cost < paths[loser].cost:
                paths[loser] = _Path(cost, (*paths[taker].takers, taker))
                queue.append(loser)
    return paths
