"""A night as it really runs: early or late, quicker or slower, with every track and person used in the planned turn."""

from attrs import evolve

from cpshunt.domain.disruption import Actual
from cpshunt.history.timing import tasks_on_the_move


def _uses(order, world):
    train = (world.arrival if order.kind == "arrive" else world.departure).get(order.train)
    way = world.approach(train).parts if train else ()
    place = {order.facility} if order.kind == "service" else {order.track, *order.route, *way}
    return {("place", name) for name in place} | {("person", order.staff)} - {("person", None)}


def run(plan, rng):
    """By id, each order at the time that it really had."""
    world, ran = plan.world, {}
    planned = sorted((order for order in plan.actions if order.kind != "pass"), key=lambda order: order.start)
    uses = {order.id: _uses(order, world) for order in planned}
    drift, noise = rng.choice([-900, -300, -60, 0, 30, 600, 1800]), rng.choice([0, 30, 300])
    carried, given = tasks_on_the_move(planned), {order.id: order for order in planned}
    for at, order in enumerate(planned):
        if order.id in carried:  # it takes the same share of its move
            move, real = given[carried[order.id].first], ran[carried[order.id].first]
            pace = (real.end - real.start) / (move.end - move.start)
            start, end = (real.start + int((time - move.start) * pace) for time in (order.start, order.end))
            ran[order.id] = evolve(order, start=start, end=end)
            continue
        if at and planned[at - 1].start < order.start:
            drift += rng.randint(-noise, noise) // 4
        start = max(world.start, order.start + drift + rng.randint(-noise, noise))
        for earlier in planned[:at]:
            same_train = not set(earlier.units).isdisjoint(order.units)
            if same_train or uses[earlier.id] & uses[order.id]:
                was = ran[earlier.id]
                through = same_train or earlier.end <= order.start
                start = max(start, was.end if through else 0, was.start + (earlier.start < order.start))
        takes = round((order.end - order.start) * rng.uniform(0.8, 1.3 if noise else 0.8))
        ran[order.id] = evolve(order, start=start, end=start + max(takes, order.kind == "move"))
    return ran


def reports(plan, ran, now, rng):
    """Of any share of what has begun, in any sequence: both times, one of them, or only that it was done."""
    share = rng.choice([0.03, 0.1, 0.3, 0.7, 1])
    begun = [order for order in ran.values() if order.start <= now]
    due, told = {order.id for order in plan.actions if order.start <= now}, []
    for order in rng.sample(begun, max(1, round(share * len(begun))) if begun else 0):
        forms = [Actual(order.id, order.start)]
        if order.end <= now:
            forms += [Actual(order.id, order.start, order.end)] * 4 + [Actual(order.id, end=order.end)]
            forms += [Actual(order.id)] * (order.id in due)
        told.append(rng.choice(forms))
    return told
