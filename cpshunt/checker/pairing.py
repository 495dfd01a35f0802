"""Which of a unit's new orders takes the place of which old one."""

from collections.abc import Callable, Sequence
from itertools import product

from cpshunt.domain.plan import Action

Pair = tuple[int, int]  # the places of an old order and a new one
Key = Callable[[Action], object]


def _purpose(order: Action) -> tuple[str, str | None]:
    return order.kind, order.task


def _leads_to(orders: Sequence[Action], at: int) -> tuple[str, str | None] | None:
    """What a move brings its train to, unless that is only another move or a rest."""
    following = orders[at + 1 : at + 2]
    return _purpose(following[0]) if following and following[0].kind not in ("move", "push-up") else None


def _takes_in(orders: Sequence[Action], at: int) -> bool:
    return at > 0 and orders[at - 1].kind == "arrive"


def _same_errand(old: Sequence[Action], new: Sequence[Action], pair: Pair) -> bool:
    """Of two orders of one kind. Moves must clear the same arrival, or bring their train to the same work."""
    was, now = pair
    if old[was].kind != "move" or (_takes_in(old, was) and _takes_in(new, now)):
        return True
    return _leads_to(old, was) is not None and _leads_to(old, was) == _leads_to(new, now)


def _shared_tracks(was: Action, now: Action) -> int:
    """Where a move goes counts for more than where it comes from."""
    return 2 * (was.route[-1:] == now.route[-1:]) + (was.track == now.track)


def paired(old: Sequence[Action], new: Sequence[Action], in_full: Key, what: Key) -> list[Pair]:
    """Orders pair up if they are the same `in_full`, have one id and say `what` they did, or run the same errand.

    Other moves pair up only if they share a track and their place in the unit's night.
    """
    candidates = []
    for pair in product(range(len(old)), range(len(new))):
        was, now = old[pair[0]], new[pair[1]]
        if _purpose(was) != _purpose(now):
            continue
        alike, shared = what(was) == what(now), _shared_tracks(was, now)
        sure = in_full(was) == in_full(now), alike and bool(was.id) and was.id == now.id, _same_errand(old, new, pair)
        for_departure = ("depart", None) in (_leads_to(old, pair[0]), _leads_to(new, pair[1]))
        if any(sure) or (shared and not for_departure):
            candidates.append((sure, alike, shared, -abs(was.start - now.start), pair))
    pairs: list[Pair] = []
    for sure, *_, (was_at, now_at) in sorted(candidates, reverse=True):
        taken = any(one == was_at or other == now_at for one, other in pairs)
        crosses = any((one < was_at) != (other < now_at) for one, other in pairs)
        if not taken and (any(sure) or not crosses):
            pairs.append((was_at, now_at))
    return pairs
