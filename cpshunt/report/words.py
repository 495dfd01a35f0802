"""Small pieces of wording that the views share."""

from collections.abc import Sequence

from cpshunt.checker.records import Measure, Report, Stay
from cpshunt.checker.replay.trace import named
from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import Period


def count(number: int, noun: str) -> str:
    """`1 move`, `3 moves`."""
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def faults(report: Report) -> str:
    """`2 conflicts and 1 concession`, or `clean`."""
    numbers = {"conflict": len(report.conflicts), "concession": len(report.concessions)}
    return listed([count(number, noun) for noun, number in numbers.items() if number]) or "clean"


def amount_text(amount: int, measure: Measure) -> str:
    return {"seconds": duration_text, "millimetres": length_text, "count": str}[measure](amount)


def metres(millimetres: int) -> str:
    """To the nearest metre, for labels. Amounts that decide something use `length_text`."""
    return f"{round(millimetres / 1000)} m"


def period_text(world: Scenario, start: int, end: int) -> str:
    """`02:10-02:14`, or one time if it takes none. The day is given once if it is the same."""
    first, last = world.when(start), world.when(end)
    if first.rpartition(" ")[0] == last.rpartition(" ")[0]:
        last = last.rpartition(" ")[2]
    return first if start == end else f"{first}-{last}"


def pauses_text(world: Scenario, pauses: Sequence[Period]) -> str:
    """`02:00-02:30 and 06:00-22:00`."""
    return listed([period_text(world, pause.start, pause.end) for pause in pauses])


def order_text(action: Action, world: Scenario, unlike: Action | None = None) -> str:
    """An order without its time, train and person. Beside the order `unlike`, a move says how its route differs."""
    stop = "" if action.position is None else f", stop {metres(action.position)} from A"
    match action.kind:
        case "arrive":
            return f"arrive on {action.track}, train {action.train}{stop}"
        case "push-up":
            return f"push up on {action.track}{stop}"
        case "depart":
            return f"depart from {action.track}, train {action.train}"
        case "pass":
            return f"let train {action.train} pass"
        case "break":
            return "take a break"
        case "move":
            via = [part for part in action.route[:-1] if part in world.yard.track]
            if unlike and (unlike.track, unlike.route[-1:]) == (action.track, action.route[-1:]):
                via = [part for part in action.route if part not in unlike.route] or via
            return f"move {action.track} → {''.join(action.route[-1:])}{' via ' * bool(via)}{', '.join(via)}{stop}"
        case "service":
            whom = "" if set(action.served) == set(action.units) else f" of {named(action.served)}"
            other_place = unlike and unlike.track == action.track and unlike.facility != action.facility
            return f"{action.task}{whom} on {action.track}{f' at {action.facility}' if other_place else ''}"
        case "reverse":
            return f"reverse on {action.track}"
    rest = named(unit for unit in action.units if unit not in action.portion)
    joint = "from" if action.kind == "split" else "with"
    return f"{action.kind} {named(action.portion)} {joint} {rest} on {action.track}"


def passage_text(plan: Plan, stay: Stay, *, entering: bool) -> str:
    """How a stay begins or ends: `A end, from 52`."""
    end, train = (stay.entry, stay.arrival) if entering else (stay.exit, stay.departure)
    if end is None:
        if entering:
            return "was there" if stay.start == plan.world.start else "found there"
        return "stays" if stay.end >= plan.world.end else "found elsewhere"
    action = plan.actions[stay.actions[0 if entering else -1]]
    if action.kind != "move":
        return f"{end} end, train {train or action.train}"
    return f"{end} end, from {action.track}" if entering else f"{end} end, to {action.route[-1]}"
