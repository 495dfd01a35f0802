"""Strategies for scenarios and plans that use every field, with names that fight the formats."""

from datetime import date

from attrs import evolve, fields
from hypothesis import settings
from hypothesis import strategies as st

from cpshunt.domain import disruption as news
from cpshunt.domain.clock import DAY, Clock
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin, Scenario, Sighting
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain, Slot
from cpshunt.domain.yard import Facility, Junction, Period, Track, Walk, Yard
from cpshunt.routing.ladder import ladder_yard
from tests.kit import FUZZ

AWKWARD = ["={}+1", "{}.0", "00{}", "Zürich {}", "a:{}", "x, {}", "({})", '"{}"', "[{}]", "[on hold {}]", " {} ", "{}?"]
AWKWARD += ["-{}", "'={}", "# {}", "{}", "2 x {}", "a\\{};", "{}E+05", "Łódź  {}", "{} > b", "total {}", "_x0041_{}"]
CLOCKS = [Clock(), Clock(date(2026, 12, 31)), *(Clock(date(2026, *d), "Europe/Amsterdam") for d in ((3, 28), (10, 24)))]


class Draw:
    """Draws the values of one scenario, whose names all differ."""

    def __init__(self, draw):
        self.draw, self.count = draw, 0
        self.start = self.choice([0, 18 * 3600, self.randrange(2 * DAY)])
        self.end = self.start + self.choice([3600, 14 * 3600, DAY, 3 * DAY + 7])

    def randint(self, least, most):
        return self.draw(st.integers(least, most))

    def randrange(self, *bounds):
        return self.choice(range(*bounds))

    def choice(self, items):
        return items[self.randint(0, len(items) - 1)]

    def name(self):
        self.count += 1
        return self.choice(["n{}"] * 30 + AWKWARD).format(self.count)

    def flag(self):
        return self.draw(st.booleans())

    def maybe(self, value):
        return self.choice([None, value])

    def some(self, make, least=0, most=3):
        return tuple(make() for _ in range(self.randint(least, most)))

    def seconds(self):
        return self.choice([0, 60, self.randrange(10_000)])

    def time(self):
        changing = min(self.end, max(self.start, DAY + self.randrange(3600, 5 * 3600)))
        return self.choice([self.start, self.end, changing, self.randint(self.start, self.end)])

    def period(self):
        start = self.choice([self.time(), max(0, self.start - self.randrange(DAY))])
        return Period(start, start + self.choice([1, 3600, DAY, self.randrange(1, 2 * DAY)]))

    def breaks(self):
        span = self.period()
        return self.some(self.period) + (FloatingBreak(span.start, span.end, 1),) * self.flag()

    def end_name(self):
        return self.choice("AB")


def _track(draw, kind):
    return Track(
        draw.name(), draw.randrange(10**6, 2 * 10**6), kind, run_time=draw.seconds(), parking=draw.flag(),
        coupling=draw.flag(), reversal=draw.flag(), through=draw.flag(), one_way=draw.maybe(draw.end_name()),
        electrified=draw.flag(), min_stay=draw.seconds(), cost=draw.seconds(), external_id=draw.maybe(draw.name()),
        max_wait=draw.seconds(),
    )  # fmt: skip


def _yard(draw, types, kinds):
    tracks = [
        evolve(_track(draw, kind), types=draw.some(lambda: draw.choice(types).name, most=2))
        for kind in ("gate", "siding", *draw.some(lambda: draw.choice(["siding", "platform", "neck", "overflow"])))
    ]
    names = [track.name for track in tracks]
    if draw.flag():
        yard = ladder_yard(tracks, {name: draw.choice(["A", "B", "AB"]) for name in names if draw.flag()})
    else:
        passages = tuple((names[0], name) for name in names[1:] if draw.flag())
        hub = Junction(draw.name(), (names[0],), tuple(names[1:]), draw.choice(["switch", "crossing"]), draw.seconds())
        hub = evolve(hub, passages=passages, electrified=draw.flag(), external_id=draw.maybe(draw.name()))
        yard = Yard((evolve(tracks[0], b=(hub.name,)), *(evolve(t, a=(hub.name,)) for t in tracks[1:])), (hub,))
    hours, external = draw.some(draw.period), draw.maybe(draw.name())
    name = draw.choice([names[1], draw.name()])
    return evolve(
        yard,
        facilities=(Facility(name, tuple(names[1:]), kinds, 2, hours, external, draw.flag()),),
        name=draw.choice(["", draw.name()]),
        speed=draw.maybe(draw.randrange(1, 20_000)),
        walk_time=draw.seconds(),
        walks=draw.some(lambda: Walk(draw.choice(names), draw.choice(names), draw.seconds())),
    )


def _task(draw, kinds, skill):
    at = draw.randrange(len(kinds))
    return Task(
        kinds[at], draw.seconds() + 1, draw.seconds(), draw.choice(["optional", "required", "safety"]), kinds[:at],
        draw.seconds(), draw.seconds(), draw.maybe(skill), draw.flag(), draw.maybe(draw.time()), draw.seconds(),
        draw.flag(),
    )  # fmt: skip


def _settings(draw, record):
    def value(default):
        return draw.flag() if isinstance(default, bool) else draw.randrange(1, 3000)

    free = [field for field in fields(record) if field.name not in ("edition", "coupled_by")]
    return record(**{field.name: value(field.default) for field in draw.some(lambda: draw.choice(free), most=8)})


@st.composite
def scenarios(strategy):
    draw = Draw(strategy)
    family, skill, kinds = draw.name(), draw.name(), draw.some(draw.name, 2)
    types = draw.some(
        lambda: UnitType(
            draw.name(), draw.randrange(1, 120_000), family, draw.flag(), *draw.some(draw.seconds, 5, 5), 4
        ),
        1,
    )
    yard, tasks = _yard(draw, types, kinds), draw.some(lambda: _task(draw, kinds, skill), 1)
    tracks = list(yard.track)

    def units():
        return draw.some(lambda: Unit(draw.name(), draw.choice(types).name, draw.some(lambda: draw.choice(tasks))), 1)

    def call():
        return draw.name(), draw.time(), draw.choice(tracks)

    arrivals = draw.some(lambda: Arrival(*call(), units(), draw.end_name(), draw.maybe(draw.seconds()), draw.flag()), 1)
    stock = [unit for train in arrivals for unit in train.units]

    def slots():
        chosen = dict.fromkeys(draw.some(lambda: draw.choice(stock), 1, 2))
        return tuple(
            Slot(unit.type, draw.maybe(unit.id), draw.maybe(unit.id), (unit.id,) * draw.flag()) for unit in chosen
        )

    def closure(part, facility):
        span = draw.period()
        return Closure(part, span.start, draw.maybe(span.end), draw.flag(), draw.maybe(draw.time()), facility)

    unit, span, duty = stock[0], draw.period(), draw.period()
    shift = Shift(duty.start, duty.end, draw.randint(1, 3))
    departures = draw.some(lambda: Departure(*call(), slots(), draw.end_name(), draw.maybe(draw.seconds())), 1)
    plain = tuple(Slot(kind.name) for kind in types)
    departures = tuple(evolve(train, accepts=draw.choice([None, (), (plain, slots())])) for train in departures)
    pins = [Pin("orders", unit.id), Pin("track", unit.id, tracks[1]), Pin("departure", unit.id, departures[0].id)]
    pins += [Pin("task", unit.id, task.kind, draw.time()) for task in unit.tasks]
    passing = PassingTrain(*call()[:2], tuple(tracks), draw.maybe(tracks[0]), 30, draw.maybe(0), draw.seconds())
    return Scenario(
        yard, types, draw.start, draw.end, arrivals, departures,
        opening=draw.some(lambda: OpeningStock(draw.name(), draw.choice(tracks), units()), most=2),
        closing=draw.some(lambda: ClosingStock(draw.name(), slots(), draw.maybe(tracks[1]))),
        passing=(passing,) * draw.flag(),
        crews=(Crew(draw.name(), (skill,), (shift,), draw.breaks()),),
        drivers=draw.some(lambda: Driver(draw.name(), draw.some(draw.period), draw.breaks(), (family,) * draw.flag())),
        closures=(closure(tracks[1], False), closure(yard.facilities[0].name, True))[: draw.randint(0, 2)],
        failures=(Failure(unit.id, span.start, draw.maybe(span.end), draw.flag()),) * draw.flag(),
        sightings=draw.some(lambda: Sighting(unit.id, tracks[1], draw.time(), draw.end_name())),
        pins=tuple(pin for pin in pins if draw.flag()),
        rules=evolve(_settings(draw, Rules), coupled_by=draw.choice([None, "driver", skill])),
        weights=_settings(draw, Weights), clock=draw.choice(CLOCKS),
        name=draw.name(), notes=draw.choice(["", 'Two "lines",\n\twith a \\ and """.\n']),
    )  # fmt: skip


def _every_disruption(scenario, draw):
    arrival, departure, track = scenario.arrivals[0], scenario.departures[0], scenario.yard.tracks[1].name
    unit, kind, start = arrival.units[0], scenario.yard.facilities[0].tasks[0], scenario.start
    extra = evolve(arrival, id="extra", units=(evolve(unit, id="new"),))
    return (
        news.Delay(arrival.id, start - arrival.time, event="arrival", known=start),
        news.Replatform(arrival.id, track),
        news.Recompose(arrival.id, arrival.units[::-1]),
        news.ExtraArrival(extra),
        news.ExtraDeparture(evolve(departure, id="extra")),
        news.Cancel("extra", event="departure"),
        news.Close(track, draw.maybe(start), draw.maybe(start + 60), draw.flag()),
        news.Close(scenario.yard.facilities[0].name, facility=True),
        news.Reopen(track, draw.maybe(start + 30)),
        news.Fail(unit.id, draw.flag(), draw.maybe(start + 60)),
        news.ExtraTask(unit.id, Task(kind, 60)),
        news.Overrun(unit.id, kind, 30),
        news.Absent(scenario.crews[0].name, draw.maybe(start), draw.maybe(start + 60)),
        news.Found(unit.id, track, draw.end_name()),
        news.Retime(departure.id, start, event="departure"),
        news.Mended(unit.id, draw.maybe(start + 30)),
        news.Finished(unit.id, kind, draw.maybe(start), order="T1"),
        news.Waive(unit.id, kind),
        news.Back(scenario.crews[0].name, draw.maybe(start + 30)),
        news.Actual("IN2", draw.maybe(start), draw.maybe(start), track, train=arrival.id, event="arrival", due=start),
        news.NotDone("M3"),
        news.Withdraw(2),
    )


@st.composite
def plans(strategy):
    """Its orders make no sense, which is no concern of a file's."""
    scenario, draw = strategy(scenarios()), Draw(strategy)
    draw.start, draw.end = scenario.start, scenario.end
    parts, facility = list(scenario.yard.parts), scenario.yard.facilities[0]
    units, track, train = tuple(scenario.units)[:3], parts[1], scenario.arrivals[0].id
    extras = {
        "arrive": {"train": train, "position": draw.maybe(draw.randrange(10**6))},
        "depart": {"train": scenario.departures[0].id},
        "move": {"route": (parts[-1], parts[0]), "staff": next((one.name for one in scenario.drivers), None)},
        "push-up": {"position": draw.randrange(10**6)},
        "reverse": {},
        "split": {"portion": units[:1]},
        "combine": {"portion": units[1:] or units},
        "service": {"task": facility.tasks[0], "served": units, "facility": facility.name},
    }
    actions = [Action(kind, draw.time(), draw.time(), units, track, **more) for kind, more in extras.items()]
    actions += [Action("pass", passing.time, passing.time, train=passing.id) for passing in scenario.passing]
    actions.append(Action("break", draw.time(), draw.time(), staff=scenario.crews[0].name))
    actions.sort(key=lambda action: action.start)
    return Plan(scenario, tuple(actions), _every_disruption(scenario, draw), draw.maybe(scenario.start))


def cases_for(kind):
    """Workbooks are slow to write and to read, so they get fewer."""
    return settings(max_examples=FUZZ // (5 if kind == "xlsx" else 2) + 1)


def write(files):
    for path, data in files.items():
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
