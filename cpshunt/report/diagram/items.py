"""What the diagram and the chart both tell a script: the clock, the units and the problems."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cpshunt.analysis.duties import pauses_of, spells_of_work
from cpshunt.analysis.problems import is_conflict, problems
from cpshunt.checker.records import Finding, Report, Train
from cpshunt.domain.clock import duration_text, length_text
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.report import words
from cpshunt.report.data import Data
from cpshunt.report.diagram.drawing import Key, task_colours
from cpshunt.report.terminal.findings import rule_title

HOUR = 3600
TYPE_COLOURS = 12  # in colours.css


def clock_data(plan: Plan) -> Data:
    """`hours` has the day and the hour on the wall clock for each hour of the axis, so scripts need no time zones."""
    world = plan.world
    hours = (world.when(hour * HOUR).rpartition(" ") for hour in range(world.start // HOUR, world.end // HOUR + 2))
    return {
        "start": world.start,
        "end": world.end,
        "now": plan.now,
        "hours": [(day, clock[:2]) for day, _, clock in hours],
    }


def timed(world: Scenario, start: int, end: int, title: str, *lines: str) -> Data:
    """Something that is drawn, and what its tooltip says."""
    period = words.period_text(world, start, end) + (f" ({duration_text(end - start)})" if end > start else "")
    return {"start": start, "end": end, "tip": [title, period, *filter(None, lines)]}


class Stock:
    """The units of a plan, with the timetabled trains that bring and take them."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.world = plan, plan.world
        self._calls: defaultdict[str, list[Action]] = defaultdict(list)
        calls = (action for action in plan.actions if action.kind in ("arrive", "depart"))
        for call in sorted(calls, key=lambda action: (action.start, action.kind)):
            for unit in call.units:
                self._calls[unit].append(call)
        present = set(self.world.type_of.values())
        self.types = [kind for kind in self.world.types if kind in present]
        kinds = (action.task for action in plan.actions if action.task)
        self.task_colours = task_colours(self.world.yard, *kinds)

    def style(self, unit: str) -> str:
        return f"type-{self.types.index(self.world.type_of[unit]) % TYPE_COLOURS}"

    def legend(self) -> Iterator[Key]:
        return (Key(kind.name, f"swatch type-{index % TYPE_COLOURS}") for index, kind in enumerate(self.types))

    def length(self, train: Train) -> int:
        return sum(self.world.type_of[unit].length for unit in train)

    def _trains_of(self, unit: str, time: int) -> tuple[str | None, str | None]:
        """Those that bring and take a unit on its visit at some time, or else on its next."""
        brought = None
        for call in self._calls.get(unit, ()):
            if call.kind == "arrive":
                brought = call.train
            elif call.start >= time:
                return brought, call.train
        return brought, None

    def numbers(self, train: Train, time: int) -> tuple[str, str]:
        """The trains that bring these units, and those that take them."""
        trains = [self._trains_of(unit, time) for unit in train]
        brought, taken = ("/".join(dict.fromkeys(filter(None, (pair[side] for pair in trains)))) for side in (0, 1))
        return brought, taken

    def failures(self, train: Train, start: int, end: int) -> list[str]:
        """In words, those of its units that fall in a period."""
        own = (one for one in self.world.failures if one.unit in train and one.start <= end and start < one.until())
        when = self.world.when
        return [f"{one.unit} has failed, from {when(one.start)} until {when(one.end)}" for one in own]

    def lines(self, train: Train, time: int) -> tuple[str, str]:
        """For a tooltip."""
        brought, taken = self.numbers(train, time)
        return (
            f"{' + '.join(self.world.type_of[unit].name for unit in train)}, {length_text(self.length(train))}",
            ", ".join(filter(None, (brought and f"arrives as {brought}", taken and f"departs as {taken}"))),
        )

    def task_bars(self, services: Iterable[Action]) -> list[Data]:
        """One for each spell of work."""
        return [
            {"start": spell.start, "end": spell.end, "colour": self.task_colours.get(service.task or "")}
            for service in services
            for spell in spells_of_work(self.plan, service)
        ]

    def order_line(self, order: Action) -> str:
        """For a tooltip."""
        world, pauses = self.world, pauses_of(self.plan, order)
        paused = f", paused {words.pauses_text(world, pauses)}" if pauses else ""
        return f"{words.period_text(world, order.start, order.end)} {words.order_text(order, world)}{paused}"

    def pick(self, train: Train, track: str, time: int) -> Data:
        """What a click on the train reports."""
        arrival, departure = self._trains_of(train[0], time)
        return {"kind": "train", "units": train, "track": track, "arrival": arrival, "departure": departure}


def problem_marks(plan: Plan, report: Report) -> dict[Finding, Data]:
    """Each finding, with the number of the problem that it belongs to."""
    return {
        finding: {
            "start": finding.start,
            "end": finding.end,
            "kind": "conflict" if is_conflict(finding) else "concession",
            "problem": number,
            "tip": [f"Problem {number}: {rule_title(finding.rule)}", finding.message],
            "pick": {"kind": "problem", "problem": number},
        }
        for number, problem in enumerate(problems(plan, report), 1)
        for finding in problem.findings
    }


def event_legend(plan: Plan, report: Report) -> Iterator[Key]:
    keys = (
        (plan.world.passing, Key("passing train", "swatch passing")),
        (plan.world.closures, Key("closed", "swatch closed")),
        (plan.world.failures, Key("failed", "outline failed")),
        (report.conflicts, Key("conflict", "dot conflict")),
        (report.concessions, Key("concession", "dot concession")),
    )
    return (key for present, key in keys if present)
