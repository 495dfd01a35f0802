"""Lays the reports of what became of orders over a plan's actions."""

from collections import defaultdict

from attrs import evolve, frozen

from cpshunt.checker.facts import TIMETABLED
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import taken_back
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.inference import Inference
from cpshunt.history.likeliest import likeliest
from cpshunt.history.past import added_overrun, sifted
from cpshunt.history.timing import Reported

OrderReport = news.Actual | news.NotDone | news.Finished | news.Found


@frozen
class _Account:
    """All that has been said of one order. What is None is as near to the plan as the other reports allow."""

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


def _is_told_afterwards(before: Plan, told: Plan) -> bool:
    """Whether a train or a task is late by the news, yet should be through by now. That is as good as a report."""
    world, now = told.world, told.now
    if now is None:
        return False
    for action in (action for action in before.actions if action.start < now):
        train = (world.arrival if action.kind == "arrive" else world.departure).get(action.train or "")
        end = train.time if train and action.kind != "pass" else action.end + added_overrun(before, told, action)
        if action.end < end < now:
            return True
    return False


def laid_over(before: Plan, told: Plan) -> Plan:
    """The orders of `told` as its news has them. They come as `before`, which knows less, has them.

    Every fact is put back as it was given, and all the reports that count are then applied afresh. So a report that
    is withdrawn leaves no trace. The actions are listed in the sequence in which each train was to do them.
    """
    accounts, earlier = _accounts(told), _accounts(before)
    has_facts = any(action.is_fact for action in before.actions)
    if not (accounts or earlier or has_facts or _is_told_afterwards(before, told)):
        return told
    given = given_orders(before)
    given |= {a.id: evolve(given[a.id], staff=a.staff) for a in before.actions if a.kind == "reverse"}
    lengthened = {name: evolve(a, end=a.end + added_overrun(before, told, a)) for name, a in given.items()}
    sequence = [action.id for action in before.actions]
    if not has_facts:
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
    orders = [
        _as_reported(lengthened[name], accounts[name], told) if name in accounts else lengthened[name]
        for name in sequence
        if (accounts[name].done if name in accounts else given[name].status != "withdrawn")
    ]
    elsewhere = {name: account.track for name, account in accounts.items() if account.track}
    inference = Inference(told, given, {action.id: action for action in before.actions}, elsewhere)
    reported = Reported(
        starts={name for name, account in accounts.items() if account.start is not None},
        ends={name for name, account in accounts.items() if account.end is not None},
    )
    facts = likeliest(inference, orders, reported)
    actions = [fact or given[name] for name, fact in facts.items()]
    given |= {name: lengthened[name] for name in given if name in accounts or facts.get(name)}
    standing = {action.id for action in actions}
    # An order that falls by inference is gone for good. One that was reported undone returns if that is withdrawn.
    fallen = {name for name in sequence if name not in standing and name not in accounts}
    unchanged = {action.id for action in actions if not action.is_fact}
    retired = [evolve(a, status="withdrawn") if a.id in fallen else a for a in given.values() if a.id not in unchanged]
    return evolve(told, actions=tuple(actions), retired=tuple(retired)).with_news(told.disruptions, told.world)


def _as_reported(order: Action, account: _Account, told: Plan) -> Action:
    when = told.scenario.when
    start = order.start if account.start is None else account.start
    if account.start is None and account.end is not None and account.end <= start:
        start = max(told.scenario.start, account.end - (order.end - order.start))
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
    """Refuses reports that cannot all be true."""
    if told.now is None or not any(action.is_fact for action in told.actions):
        return told
    _require_trains_not_awaited(told)
    past = sifted(told, told.now)
    if (conflict := past.unexplained) and conflict.actions:
        fact = past.actions[conflict.actions[0]]
        if fact.status == "reported":
            raise InputError(f"what is reported of order {fact.id} cannot be true: {conflict.message}")
        raise InputError(f"the reports need order {fact.id} to have happened, but it cannot have: {conflict.message}")
    return told


def _require_trains_not_awaited(told: Plan) -> None:
    """A report goes before an older estimate of a train's time. Newer news cannot say that the train is yet to run."""
    world, void, orders = told.world, taken_back(told.disruptions), given_orders(told)
    reported: set[str] = set()  # units
    awaited: dict[str, tuple[news.Delay | news.Retime, frozenset[str]]] = {}
    for item in (item for number, item in enumerate(told.disruptions, 1) if number not in void):
        if isinstance(item, news.Actual) and item.order in orders:
            reported.update(orders[item.order].units)
        elif isinstance(item, news.Delay | news.Retime):
            awaited[item.train] = item, frozenset(reported)
    for fact in (a for a in told.actions if a.is_fact and a.train in awaited and a.kind != "pass"):
        item, reported_before = awaited[fact.train or ""]
        train = (world.arrival if fact.kind == "arrive" else world.departure).get(item.train)
        if train and train.time > max(fact.start, item.known or 0) and not reported_before.isdisjoint(fact.units):
            verb = "arrives" if fact.kind == "arrive" else "leaves"
            by_news = f"train {train.id} only {verb} at {world.when(train.time)} by the news"
            raise InputError(f"{by_news}, but by the reports it ran at {world.when(fact.start)}")
