"""Chooses times within a network: work early, slack where a delay would spread, and whole minutes."""

from collections.abc import Iterable

from cpshunt.checker.replay.differences import Differences
from cpshunt.model.sat.linear import Difference, Steps, best_values
from cpshunt.search.retiming.network import Link, Network
from cpshunt.search.retiming.rules import PROMPT, Timing
from cpshunt.stopping import heed_the_limit

# The price of a second's wait.
TASK, SAFETY_TASK, OTHER_ORDER = 1.0, 1.5, 0.05
MARGIN = 120  # an order changes places with others only where it gets this much on both sides
ROUNDS = 2
MINUTE = 60


def choose_times(timing: Timing) -> None:
    """Leaves its choice in the shifts of the network."""
    prices = _prices_of_waiting(timing)
    for _ in range(ROUNDS):
        _change_places(timing, prices)
        differences = _differences(timing.network, timing.network.in_sequence())
        for group, further in enumerate(best_values(prices, differences)):
            timing.network.shifts[group] += further
    _to_whole_minutes(timing)
    close_gaps(timing)


def close_gaps(timing: Timing) -> None:
    """Until no task could start much earlier by itself."""
    while _bring_tasks_forward(timing):
        pass


def _prices_of_waiting(timing: Timing) -> list[float]:
    """By group. A train that is brought out for its departure takes up its platform no sooner than its slack asks."""
    prices = [OTHER_ORDER] * len(timing.groups)
    for stay in timing.trace.stays:
        if stay.departure and stay.entry and not stay.arrival:
            prices[timing.start(stay.actions[0]).group] = -OTHER_ORDER
    for service in timing.trace.services:
        safety = any(task.priority == "safety" for _, task in service.done)
        prices[timing.start(service.index).group] += SAFETY_TASK if safety else TASK
    return prices


def _in_time_order(timing: Timing) -> list[int]:
    return sorted(range(1, len(timing.groups)), key=lambda g: timing.network.at(timing.start(timing.groups[g][0])))


def _wanted_shift(network: Network, group: int, *, early: bool) -> int:
    """The earliest or the latest that leaves the slack which its own train wants on that side."""
    least, most = network.bounds(group)
    first, last = least, most
    for link in network.links_of(group):
        slack = sum(seconds for seconds, _ in link.rewards)
        if link.after.group == group:
            first = max(first, network.at(link.before) + (slack if early else min(slack, MARGIN)) - link.after.time)
        else:
            last = min(last, network.at(link.after) - (min(slack, MARGIN) if early else slack) - link.before.time)
    return max(least, min(first, last)) if early else min(most, max(first, last))


def _change_places(timing: Timing, prices: list[float]) -> None:
    """Let each group in turn pass others on its routes and with its people, to where its own train wants it."""
    network = timing.network
    for group in _in_time_order(timing):
        wanted = _wanted_shift(network, group, early=prices[group] > 0)
        if abs(network.shifts[group] - wanted) > MARGIN:
            nearest = (max(first, min(last, wanted)) for first, last in network.room(group, MARGIN))
            network.shifts[group] = min((network.shifts[group], *nearest), key=lambda shift: abs(shift - wanted))


def _differences(network: Network, links: Iterable[Link]) -> list[Difference]:
    """Over further shifts. Two moves share many parts, but only the tightest of them counts."""
    least: dict[tuple[int, int, Steps], int] = {}
    for before, after, rewards in links:
        key, distance = (before.group, after.group, rewards), network.at(before) - network.at(after)
        least[key] = max(distance, least.get(key, distance))
    return [Difference(first, second, distance, rewards) for (first, second, rewards), distance in least.items()]


def _to_whole_minutes(timing: Timing) -> None:
    """Each group in turn takes the nearest whole minute that still leaves the later ones a time."""
    network, system = timing.network, Differences()
    for _ in timing.groups[1:]:
        system.variable(-MINUTE, MINUTE)
    for first, second, least, _ in _differences(network, network.in_sequence()):
        if least > -2 * MINUTE:
            system.require(first, least, second)
    for group in _in_time_order(timing):
        heed_the_limit()
        orders = timing.groups[group]
        shown = next((index for index in orders if timing.actions[index].kind != "reverse"), orders[0])
        excess = network.at(timing.start(shown)) % MINUTE
        possible = [step for step in (-excess, MINUTE - excess) if system.lo[group] <= step <= system.hi[group]]
        system.settle(group, min(possible, key=abs, default=0))
    for group, further in enumerate(system.lo):
        network.shifts[group] += further


def _bring_tasks_forward(timing: Timing) -> bool:
    """Into any gap that has opened. Returns whether a task has moved."""
    network, moved = timing.network, False
    for group in _in_time_order(timing):
        index, *others = timing.groups[group]
        if others or timing.actions[index].kind != "service":
            continue
        first, last = next(iter(network.room(group)), (network.shifts[group], 0))
        if first <= network.shifts[group] - PROMPT:
            shift = first + min(PROMPT, last - first) // 2
            network.shifts[group] = max(first, shift - (timing.actions[index].start + shift) % MINUTE)
            moved = True
    return moved
