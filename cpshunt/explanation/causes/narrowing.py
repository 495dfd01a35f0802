"""A cause where there is no proof for the yard: the fewest demands that defeat the model."""

from typing import Literal, NamedTuple

from attrs import evolve

from cpshunt.checker.replay.trace import named
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Person, Shift, floating_breaks
from cpshunt.domain.timetable import Arrival, Departure, OpeningStock
from cpshunt.explanation.trials import Decision, Trials
from cpshunt.proofs.conditions.case import Cause, Demand, joined
from cpshunt.proofs.conditions.shrink import by_blame, needed

PLENTY = 8  # times as much of a resource
BARS = {
    "hours": "the work does not fit the hours of {}",
    "break": "the work leaves no time for the break of {}",
    "types": "{} may not drive every type",
    "coupler": "nobody is free to split or combine when it must be done",
    "mobility": "{} is immobile, and can be neither moved nor pushed up",
}


class Relief(NamedTuple):
    """A limit that is lifted, to see whether it is the one that matters."""

    kind: Literal["length", "facility", "hours", "crew", "turn", "break", "types", "coupler", "mobility"]
    name: str = ""


def _eased(person: Person, reliefs: list[Relief]) -> Person:
    """Without their floating breaks, if that is among the reliefs."""
    if Relief("break", person.name) in reliefs:
        person = evolve(person, breaks=tuple(pause for pause in person.breaks if pause not in floating_breaks(person)))
    return person


def _always_on_duty(crew: Crew, world: Scenario) -> Crew:
    people = max((step.people for step in crew.on_duty(world.horizon)), default=1)
    return evolve(crew, shifts=(Shift(world.start, world.end, people),), breaks=())


def _relieved(world: Scenario, reliefs: list[Relief]) -> Scenario:
    yard, free = world.yard, Relief("turn") in reliefs
    tracks = (evolve(t, length=t.length * PLENTY) if Relief("length", t.name) in reliefs else t for t in yard.tracks)
    facilities = (
        evolve(f, capacity=f.capacity * PLENTY) if Relief("facility", f.name) in reliefs else f for f in yard.facilities
    )
    crews = [
        _always_on_duty(c, world) if Relief("hours", c.name) in reliefs else _eased(c, reliefs) for c in world.crews
    ]
    drivers = [_eased(evolve(d, types=()) if Relief("types", d.name) in reliefs else d, reliefs) for d in world.drivers]
    coupled_by = None if Relief("coupler") in reliefs else world.rules.coupled_by
    more = [evolve(c, name=f"{c.name} {n}") for c in crews if Relief("crew", c.name) in reliefs for n in (2, 3)]
    return evolve(
        world,
        yard=evolve(yard, tracks=tuple(tracks), facilities=tuple(facilities)),
        crews=(*crews, *more),
        failures=tuple(
            evolve(f, immobile=False) if Relief("mobility", f.unit) in reliefs else f for f in world.failures
        ),
        drivers=() if free else tuple(drivers),
        rules=evolve(world.rules, serial_moves=world.rules.serial_moves and not free, coupled_by=coupled_by),
    )


class Narrowing:
    """Lifts demands for as long as the rest has no clean plan.

    A train that is lifted may still run. Taking it out would leave units without a use, or a departure without its
    best units, and so make trouble that the scenario does not have.
    """

    def __init__(self, trials: Trials, defeat: Decision) -> None:
        self.trials, self.world, self.defeat = trials, trials.world, defeat
        self.lifted: set[Demand] = set()

    def _decide(self, world: Scenario, lifted: set[Demand]) -> Decision | None:
        """None if there is no time to try."""
        return self.trials.decide(world, self.trials.budget.left / 2, lifted) if self.trials.has_time else None

    def _narrow(self) -> bool:
        """Returns whether every member that is left is known to be needed."""
        minimal = True
        for demand in by_blame(self.trials.case.demands):
            decision = self._decide(self.world, self.lifted | {demand})
            if decision and decision.outcome == "defeated":
                self.lifted.add(demand)
                self.defeat = decision
            elif not decision or decision.outcome == "open":
                minimal = False
        return minimal

    def _resources(self) -> tuple[str, list[str]]:
        """What there is too little of: words, and the names of the places. More of it must help the whole scenario."""
        world, case = self.world, self.trials.case
        reliefs = [Relief("length", track.name) for track in world.yard.tracks]
        reliefs += [Relief("facility", facility.name) for facility in world.yard.facilities]
        reliefs += [Relief("hours", crew.name) for crew in world.crews if crew.shifts or crew.breaks]
        reliefs += [Relief("crew", crew.name) for crew in world.crews]
        reliefs += [Relief("turn")] * bool(world.rules.serial_moves or world.drivers)
        # These say more than the ones above, so they come later and are the last to be dropped.
        reliefs += [Relief("break", person.name) for person in world.people if floating_breaks(person)]
        reliefs += [Relief("types", driver.name) for driver in world.drivers if driver.types]
        reliefs += [Relief("coupler")] * bool(world.couplers)
        reliefs += dict.fromkeys(Relief("mobility", failure.unit) for failure in world.failures if failure.immobile)

        def helps(some: list[Relief], lifted: set[Demand]) -> bool:
            decision = self._decide(_relieved(world, some), lifted) if some else None
            return decision is not None and decision.outcome == "clean"

        if not helps(reliefs, set()):
            if stock := self._stock_in_the_way():
                stands = joined(f"{named(u.id for u in train.units)} on {case.place(train.track)}" for train in stock)
                return f"the way in or out cannot be cleared of {stands}", [train.track for train in stock]
            used = [*dict.fromkeys(stay.track for stay in self.defeat.report.stays)]
            where = f", on {joined(map(case.place, used))}" if used else ""
            return f"the trouble is in their order and timing{where}", used
        scarce = needed(reliefs, lambda some: helps(some, set()))
        if scarce[1:]:
            scarce = needed(scarce, lambda some: helps(some, self.lifted))
        bars = [BARS[relief.kind].format(relief.name) for relief in scarce if relief.kind in BARS]
        scarce = [relief for relief in scarce if relief.kind not in BARS]
        reasons = [f"they compete for {joined(map(self._words, scarce))}"] if scarce else []
        return "; ".join(reasons + bars), [relief.name for relief in scarce]

    def _stock_in_the_way(self) -> list[OpeningStock]:
        """The opening stock on the ways in and out, if there is a clean plan without it."""
        world = self.world
        timetable: tuple[Arrival | Departure, ...] = (*world.arrivals, *world.departures)
        ways = {track for train in timetable for track in world.approach(train).tracks}
        stock = [train for train in world.opening if train.track in ways]
        if not stock or self.trials.now > world.start:
            return []
        decision = self._decide(evolve(world, opening=tuple(t for t in world.opening if t not in stock)), set())
        return stock if decision and decision.outcome == "clean" else []

    def _words(self, relief: Relief) -> str:
        return {
            "length": f"the length of {self.trials.case.place(relief.name)}",
            "facility": f"the places at {relief.name}",
            "crew": f"the time of {relief.name}",
            "turn": "the drivers" if self.world.drivers else "the one move at a time",
        }[relief.kind]

    def cause(self) -> Cause:
        minimal = self._narrow()
        members = sorted(self.trials.case.demands.keys() - self.lifted, key=lambda demand: (demand.time, demand.text))
        reason, places = self._resources()
        trains = [member.name for member in members if member.kind in ("arrival", "departure")]
        who = f"train{'s' * (len(trains) > 1)} {joined(trains)}"
        if not trains:
            who = "the stock"
        elif not trains[1:] and any(not source.arrival for source in self.trials.case.present):
            who += " and the stock"
        conceded = self.defeat.conceded
        others = any(demand.kind in ("arrival", "departure") for demand in self.lifted)
        text = f"{'whether or not the other trains run, ' * others}there is no clean plan for {who}: {reason}"
        return self.trials.case.cause(
            "contention", conceded[0].start, "", text, members, tracks=places,
            end=max(finding.end for finding in conceded), ground="search", minimal=minimal,
            units=[unit for finding in conceded for unit in finding.units],
        )  # fmt: skip
