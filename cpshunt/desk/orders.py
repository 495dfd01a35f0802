"""Orders as they are worked: ticks are put on them, and taken off again."""

from collections.abc import Sequence

from cpshunt.checker.replay.trace import named
from cpshunt.desk.records import NotFound, Outdated, Progress, Tick
from cpshunt.desk.service import Desk
from cpshunt.desk.ticks import is_tick, reports_by_order
from cpshunt.domain.disruption import Actual, NotDone
from cpshunt.domain.errors import unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.validate import printable
from cpshunt.report.words import count, order_text

VERBS = {"done": "ticked off", "begun": "began", "open": "took the tick off"}


def tick(desk: Desk, ids: Sequence[str], done: bool, who: str) -> None:
    """The plan already takes the past to have gone as planned, so a tick makes no revision."""
    with desk.changing() as state:
        plan = state.revision.plan
        by_id = {action.id: action for action in plan.actions}
        if missing := [name for name in ids if name not in by_id]:
            raise NotFound(*(printable(unknown("order", name[:60], ())) for name in missing[:10]))
        actions = [by_id[name] for name in dict.fromkeys(ids)]
        for action in actions:
            if done and action.start > desk.now():
                raise Outdated(
                    f"order {action.id} is not due until {plan.world.when(action.start)}; report its real times"
                )
        set_progress(desk, actions, "done" if done else "open", who)


def _require_only_ticked(plan: Plan, action: Action) -> None:
    for number, item in reports_by_order(plan).get(action.id, {}).items():
        if not is_tick(item, plan):
            raise Outdated(f"order {action.id} has been reported with more than a tick; withdraw news {number}")


def set_progress(desk: Desk, actions: Sequence[Action], progress: Progress, who: str) -> None:
    """Only while the desk is `changing`. A tick is newer news than a word that the order is late or was not done."""
    plan, ids = desk.draft.revision.plan, [action.id for action in actions]
    for action in actions:
        if progress == "open":
            _require_only_ticked(plan, action)
        desk.set_tick(action.id, Tick(progress, who, desk.now()))
    words = f"{ids[0]}, {named(actions[0].units) or actions[0].staff or ''} {order_text(actions[0], plan.world)}"
    if len(ids) > 1:
        words = f"{count(len(ids), 'order')}: {', '.join(ids)}"
    desk.log(who, f"{VERBS[progress]} {words}")
    if progress == "open":
        return
    replaced = []
    for piece in desk.draft.waiting:
        order = piece.content.order if isinstance(piece.content, NotDone) else piece.source.order
        if order in ids and not isinstance(piece.content, Actual):
            desk.log_replacement(who, piece, f"{order} is {progress}")
            replaced.append(piece)
    desk.settle(replaced, "superseded")
