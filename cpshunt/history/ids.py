"""Short ids for orders, such as M12, which last through repairs and are never given to another order."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

from attrs import evolve

from cpshunt.checker.diff import orders_by_unit
from cpshunt.domain.plan import Action, ActionKind, Plan

# Arrivals and departures do not take A and D, with which the names of trains often begin.
PREFIXES: dict[ActionKind, str] = {
    "arrive": "IN",
    "move": "M",
    "push-up": "P",
    "reverse": "R",
    "split": "SP",
    "combine": "CP",
    "service": "T",
    "depart": "OUT",
    "pass": "H",
    "break": "B",
}


def with_ids(plan: Plan, before: Plan | None = None) -> Plan:
    """The plan with an id on every order.

    An order keeps the id that it has. One that stood in the plan `before`, if only at another time, takes its id
    from there, and the orders that find no successor are retired. The others are numbered on in time order.
    """
    ids: dict[int, str] = {}
    taken: set[str] = set()
    for index, action in enumerate(plan.actions):
        if action.id and action.id not in taken:
            ids[index] = action.id
            taken.add(action.id)
    if before is None and len(ids) == len(plan.actions):
        return plan
    retired = plan.retired
    if before is not None:
        free = [action for action in before.actions if action.id and action.id not in taken]
        nameless = {at: action for at, action in enumerate(plan.actions) if at not in ids}
        ids |= _inherited(nameless, free, _moves_to_depart(plan), _moves_to_depart(before))
        taken.update(ids.values())
        taken.update(action.id for action in retired)
        retired += tuple(evolve(action, status="withdrawn") for action in free if action.id not in taken)
    number = highest_number((*taken, *(action.id for action in retired)))
    for index, action in sorted(enumerate(plan.actions), key=lambda order: order[1].start):
        if index not in ids:
            number += 1
            ids[index] = f"{PREFIXES[action.kind]}{number}"
    return evolve(plan, actions=tuple(evolve(a, id=ids[at]) for at, a in enumerate(plan.actions)), retired=retired)


def afterthoughts(plan: Plan) -> list[Action]:
    """The orders that repairs have put in: each has a higher number than a later order of one of its units."""
    lowest: dict[str, int] = {}
    added = []
    for action in sorted(plan.actions, key=lambda action: action.start)[::-1]:
        number = highest_number([action.id])
        if any(number > lowest.get(unit, number) for unit in action.units):
            added.append(action)
        lowest |= {unit: min(number, lowest.get(unit, number)) for unit in action.units}
    return added


def highest_number(ids: Iterable[str]) -> int:
    """That ends any of these ids, or 0."""
    numbers = (re.search(r"[0-9]+$", name) for name in ids)
    return max((int(found[0]) for found in numbers if found), default=0)


def _errand(action: Action) -> Hashable:
    """An order without its times and its stop position."""
    who = (frozenset(action.units), frozenset(action.portion), frozenset(action.served), action.train, action.staff)
    return (action.kind, action.track, action.route, action.task, action.facility, who)


def _moves_to_depart(plan: Plan) -> set[Action]:
    steps = (step for orders in orders_by_unit(plan.actions).values() for step in pairwise(orders))
    return {order for order, following in steps if order.kind == "move" and following.kind == "depart"}


def _inherited(
    new: dict[int, Action], old: Sequence[Action], to_depart: set[Action], were_to_depart: set[Action]
) -> dict[int, str]:
    """Where a train does the same thing more than once, the orders nearest in time pair up first.

    A move for a departure is not the same order as one over its route at another time, for another purpose.
    """
    alike = defaultdict(list)
    for action in old:
        alike[_errand(action)].append(action)
    pairs = sorted(
        (abs(action.start - earlier.start), index, earlier.id)
        for index, action in new.items()
        for earlier in alike[_errand(action)]
        if action.start == earlier.start or (action in to_depart) == (earlier in were_to_depart)
    )
    ids: dict[int, str] = {}
    used: set[str] = set()
    for _, index, name in pairs:
        if index not in ids and name not in used:
            ids[index] = name
            used.add(name)
    return ids
