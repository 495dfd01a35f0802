"""Lays the reports of what became of orders over a plan's actions."""

from collections import defaultdict

from attrs import evolve, frozen

from cpshunt.checker.facts import TIMETABLED
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import taken_back
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.inference import Inference
from cpshunt.history.past import added_overrun, sifted

OrderReport = news.Actual | news.NotDone | news.Finished | news.Found


@frozen
class _Account:
    """All that has been said of one order. What is None is as it was planned."""

    start: int | None = None
    end: int | None = None
    track: str | None = None
    done: bool = True


def given_orders(plan: Plan) -> dict[str, Action]:
    """By id, every order that the plan has ever had, as it was last given."""
    return {action.id: action for action in (*plan.actions, *plan.retired)}


def _accounts(plan: Plan) -> dict[str, _Account]:
    void, orders = taken_back(plan.disruptions), given_orders(plan)
    accounts: defaultdict[str, _Account] = defaultdict(_Account)
    for number, item in enumerate(plan.disruptions, 1):
        if number in void:
            continue
        if isinstance(item, OrderReport) and item.order in orders:
            accounts[item.order] = _revised(accounts[item.order], item, orders[item.order])
        elif isinstance(item, news.Overrun):
            services = [order for order in orders.values() if order.task == item.task and item.unit in order.served]
            latest = max(services, key=lambda order: order.start, default=None)
            if latest and latest.id in accounts:
                accounts[latest.id] = evolve(accounts[latest.id], end=None)
    return dict(accounts)


def _revised(account: _Account, item: OrderReport, order: Action) -> _Account:
    match item:
        case news.Actual(_, start, end, track):
            start, end = (account.start if start is None else start), (account.end if end is None else end)
            return _Account(start, end, track or account.track)
        case news.Finished(time=time):
            return evolve(account, end=item.known if time is None else time, done=True)
        case news.Found(track=track) if track != order.track:
            return evolve(account, track=track, done=True)
    return _Account(done=False)


def laid_over(before: Plan, told: Plan) -> Plan:
    """The orders of `told` as its news has them. They come as `before`, which knows less, has them.

    Every fact is put back as it was given, and all the reports that count are then applied afresh. So a report that
    is withdrawn leaves no trace. The actions are listed in the sequence in which each train was to do them.
    """
    accounts, earlier = _accounts(told), _accounts(before)
    if not accounts and not earlier:
        return told
    given = given_orders(before)
    for name in accounts:
        given[name] = evolve(given[name], end=given[name].end + added_overrun(before, told, given[name]))
    sequence = [action.id for action in before.actions]
    if not any(action.is_fact for action in before.actions):
        sequence.sort(key=lambda name: given[name].start)
    starts = {action.id: action.start for action in before.actions}
    for name in dict.fromkeys((*earlier, *accounts)):
        if name not in starts and accounts.get(name) != earlier.get(name):
            # An arrival goes before the other orders of its second.
            starts[name] = given[name].start
            limit = starts[name] - (given[name].kind == "arrive")
            sequence.insert(
                next((at for at, other in enumerate(sequence) if starts[other] > limit), len(sequence)), name
            )
    actions = [
        _as_reported(given[name], accounts[name], told) if name in accounts else given[name]
        for name in sequence
        if (accounts[name].done if name in accounts else given[name].status != "withdrawn")
    ]
    elsewhere = {name: account.track for name, account in accounts.items() if account.track}
    actions = Inference(told, given, before.actions).completed(actions, elsewhere)
    standing = {action.id for action in actions}
    # An order that falls by inference is gone for good. One that was reported undone returns if that is withdrawn.
    fallen = {name for name in sequence if name not in standing and name not in accounts}
    unchanged = {action.id for action in actions if not action.is_fact}
    retired = [evolve(a, status="withdrawn") if a.id in fallen else a for a in given.values() if a.id not in unchanged]
    return evolve(told, actions=tuple(actions), retired=tuple(retired))


def _as_reported(order: Action, account: _Account, told: Plan) -> Action:
    when = told.scenario.when
    start = order.start if account.start is None else account.start
    if order.kind in TIMETABLED:
        start = end = start if account.start is not None or account.end is None else account.end
    else:
        end = start + order.end - order.start if account.end is None else account.end
    if told.now is not None and start > told.now:
        raise InputError(f"order {order.id} is only due at {when(start)}; say when it began")
    if end < start or (end == start and order.kind == "move"):
        raise InputError(f"order {order.id} cannot have ended at {when(end)}, as it only began at {when(start)}")
    return evolve(order, start=start, end=end, status="reported")


def reconciled(told: Plan) -> Plan:
    """Refuses reports that cannot all be true. A train that was to make way for a reported order has done so."""
    while told.now is not None and any(action.is_fact for action in told.actions):
        past = sifted(told, told.now)
        conflict = past.unexplained
        if conflict is None or not conflict.actions:
            break
        fact, given = past.actions[conflict.actions[0]], given_orders(told)
        in_the_way = set(conflict.units) - set(fact.units)
        making_way = [
            action
            for action in told.actions
            if action.kind in ("move", "depart")
            and not action.is_fact
            and action.track in conflict.tracks
            and action.start <= given[fact.id].start
            and not in_the_way.isdisjoint(action.units)
            and action not in past.actions[: conflict.actions[0]]
        ]
        if not making_way:
            said = "what is reported of" if fact.status == "reported" else "the reports need"
            verb = "cannot be true" if fact.status == "reported" else "to have happened, but it cannot have"
            raise InputError(f"{said} order {fact.id} {verb}: {conflict.message}")
        inference = Inference(told, given, told.actions)
        actions = inference.completed(list(told.actions), {}, {making_way[0].id: fact.start})
        now_facts = {action.id for action in actions if action.is_fact}
        standing, kept = {action.id for action in actions}, {action.id for action in told.retired}
        changed = [a for a in told.actions if a.id not in kept and (a.id in now_facts or a.id not in standing)]
        retired = (a if a.id in standing else evolve(a, status="withdrawn") for a in changed)
        told = evolve(told, actions=tuple(actions), retired=(*told.retired, *retired))
    return told
