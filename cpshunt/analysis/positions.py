"""Where each train stands along its track."""

from attrs import evolve

from cpshunt.checker.diff import what
from cpshunt.checker.records import Row
from cpshunt.checker.replay.events import replay_with_positions
from cpshunt.domain.fleet.visits import by_visit, in_numbers
from cpshunt.domain.plan import Action, Plan


def placed_rows(plan: Plan) -> tuple[Row, ...]:
    """The rows of a check, with the positions of their trains. On an overflow track they mean nothing."""
    circulates = plan.scenario.circulates
    _, positions = replay_with_positions(by_visit(plan) if circulates else plan)
    positions.settle()
    rows = (evolve(row, positions=tuple(map(positions.of, spots))) for row, spots in positions.rows)
    if circulates:
        return tuple(evolve(row, trains=in_numbers(plan.circulation, row.trains)) for row in rows)
    return tuple(rows)


def with_positions(plan: Plan, since: int = 0, reference: Plan | None = None) -> Plan:
    """Say where to stop in the orders from place `since` on, as in the `reference` plan wherever that still fits."""

    def errand(action: Action) -> tuple[object, ...]:
        return what(action), frozenset(action.units)

    if not plan.world.rules.positions:
        return plan
    old = [action for action in reference.actions if action.position is not None] if reference else []
    unchanged = {(errand(action), action.start): action.position for action in old}
    retimed = {errand(action): action.position for action in old}
    orders = list(enumerate(plan.actions))
    wanted = [(index, unchanged.get((errand(action), action.start))) for index, action in orders]
    wanted += [(index, retimed.get(errand(orders[index][1]))) for index, position in wanted if position is None]
    _, positions = replay_with_positions(plan)
    positions.settle({index: position for index, position in wanted if position is not None})
    stops = {index: positions.of(spot) for index, spot in positions.stops.items() if index >= since}
    return plan.with_actions(tuple(evolve(a, position=stops[i]) if i in stops else a for i, a in orders))
