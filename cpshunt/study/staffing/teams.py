"""Which teams are worth a search: those that no proof rules out. The smallest of them gives the lower bound."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, permutations

from attrs import evolve

from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.domain.staff import Driver
from cpshunt.drafts.situation import situation_after
from cpshunt.explanation.causes.drivers import Driving
from cpshunt.fleet.causes import for_proofs
from cpshunt.model.sat.cp import Lit, Model
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.screening import failed_conditions
from cpshunt.search.budget import Budget
from cpshunt.study.staffing.load import engagements
from cpshunt.study.staffing.roles import (
    DRIVERS,
    Person,
    Roles,
    Team,
    best_of_all,
    can_replace,
    employed,
    hours_within,
    people_at,
    people_of,
    with_people,
)

WORK_A_UNIT = 0.004  # what the necessary conditions take


def must_couple(situation: Situation) -> bool:
    """Whether some train that is asked for can only be made by splitting or combining."""

    def make_up(train: Source | Sink) -> tuple[str, ...]:
        return tuple(sorted(kind.name for kind in situation.consist(train.whole).types))

    departures = (sink for sink in situation.sinks.values() if sink.departure)
    return bool(Counter(map(make_up, departures)) - Counter(map(make_up, situation.sources.values())))


class Objections:
    """Proofs that a night has no clean plan with some people, for any number of moves and any route."""

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        scenario = for_proofs(scenario)
        self.scenario, self.budget = scenario, budget
        self._driving = Driving(Case(situation_after(Plan(scenario), scenario.start)))
        self._known: dict[tuple[str, Team], Finding | None] = {}

    def to_drivers(self, world: Scenario) -> Iterator[Finding]:
        """Every one that there is to the drivers of a scenario."""
        if world.drivers:
            yield from self._driving.shortages(world.drivers, self.budget)
        if world.drivers and world.rules.coupled_by == BY_THE_DRIVER:
            yield from self._without_couplers(world.drivers, "driver")

    def _to_crews(self, world: Scenario) -> Iterator[Finding]:
        self.budget.work += WORK_A_UNIT * len(world.units)
        if (skill := world.rules.coupled_by) and skill != BY_THE_DRIVER:
            yield from self._without_couplers([crew for crew in world.crews if skill in crew.skills], f"{skill} crew")
        yield from failed_conditions(Case(situation_after(Plan(world), world.start)))

    def _without_couplers(self, people: Sequence[Person], who: str) -> Iterator[Finding]:
        world = self.scenario
        if not all(kind.split_time and kind.combine_time for kind in world.types):
            return  # the checker lets anybody do what takes no time, on duty or not
        if must_couple(self._driving.situation) and not any(person.on_duty(world.horizon) for person in people):
            text = f"the departures cannot be formed without a split or a combine, and there is no {who} for that"
            yield Finding("no-coupler", text, world.start, world.end)

    def first(self, people: Iterable[Person]) -> Finding | None:
        """Drivers and crews are argued about apart, so that what is known of the one holds whoever the others are."""
        world = with_people(self.scenario, people)
        for key, objections in (
            ((DRIVERS, frozenset[Person](world.drivers)), self.to_drivers(world)),
            (("crews", frozenset[Person](world.crews)), self._to_crews(evolve(world, drivers=()))),
        ):
            if key not in self._known:
                self._known[key] = next(objections, None)
            if self._known[key]:
                return self._known[key]
        return None


class Teams:
    """Chooses among the people who have one of the `roles`. The scenario's other people are always there."""

    def __init__(self, scenario: Scenario, roles: Roles, objections: Objections) -> None:
        self.scenario, self.roles, self.objections, self.budget = scenario, roles, objections, objections.budget
        self.candidates = tuple(dict.fromkeys(person for people in roles.values() for person in people))
        self.least = dict.fromkeys(roles, 0)
        self.reasons = dict.fromkeys(roles, "")
        self._ruled_out: list[Team] = []  # and so is every part of each
        self._replaces = [
            (one, other)
            for (place, one), (other_place, other) in permutations(enumerate(self.candidates), 2)
            if can_replace(one, other, scenario.horizon)
            and (place < other_place or not can_replace(other, one, scenario.horizon))
        ]

    def people(self, team: Team) -> list[Person]:
        """A team with those who are always there, in the scenario's order."""
        return [person for person in people_of(self.scenario) if person in team or person not in self.candidates]

    def members(self, team: Team, role: str) -> tuple[Person, ...]:
        return tuple(person for person in self.roles[role] if person in team)

    def sizes(self, team: Team) -> dict[str, int]:
        return {role: len(self.members(team, role)) for role in self.roles}

    def _model(self, without: Iterable[Team]) -> tuple[Model, dict[Person, Lit]]:
        """Nobody is in a team while somebody who could replace them is left out."""
        model = Model()
        chosen = {person: model.new_bool() for person in self.candidates}
        for one, other in self._replaces:
            model.clause(chosen[one], ~chosen[other])
        for team in without:
            model.clause(*(chosen[person] for person in self.candidates if person not in team))
        return model, chosen

    def objection(self, team: Team) -> Finding | None:
        """A team that is ruled out is remembered with as many more people as leave it so."""
        found = self.objections.first(self.people(team))
        if found:
            for person in self.candidates:
                if person not in team and self.budget.left and self.objections.first(self.people(team | {person})):
                    team |= {person}
            self._ruled_out.append(team)
        return found

    def raise_bound(self, role: str) -> None:
        """As far as the proofs and the time go. The bound holds whenever it is stopped."""
        members = self.roles[role]
        others = frozenset(self.candidates) - frozenset(members)
        found = None
        # First with people as good as all of the role together, which needs no choice among them.
        while self.least[role] < len(members) and self.budget.left:
            ideal = [best_of_all(members, f"{role} {n + 1}", self.scenario.horizon) for n in range(self.least[role])]
            if not (found := self.objections.first([*self.people(others), *ideal])):
                break
            self.least[role], self.reasons[role] = len(ideal) + 1, found.message
            if not ideal and role != DRIVERS:
                self.reasons[role] = "there is work that needs this skill"
        while self.budget.left:
            model, chosen = self._model(self._ruled_out)
            size = [(chosen[person], 1) for person in members]
            model.linear(size, lo=self.least[role])
            answer = self.budget.solve(model, [size])
            if answer.status != "optimal":
                return
            team = frozenset(person for person in members if answer.values[chosen[person]])
            if len(team) > self.least[role]:
                self.least[role], self.reasons[role] = len(team), found.message if found else ""
            if not (found := self.objection(team | others)):
                return

    def most_able(self, most: Mapping[str, int], plan: Plan, without: Iterable[Team] = ()) -> Team | None:
        """The team of at most these sizes that is on duty for most of the work of a plan, and then for longest.

        It is no part of any team in `without`. A role that need not shrink keeps its people if it can.
        """
        horizon = self.scenario.horizon
        model, chosen = self._model(without)
        uncovered = list(self._moves_without_a_driver(model, chosen, plan))
        at_work = employed(plan)
        whole_roles = (role for role, size in self.sizes(at_work).items() if size <= most[role])
        sent_home = [(~chosen[person], 1) for role in whole_roles for person in self.members(at_work, role)]
        for role, members in self.roles.items():
            model.linear([(chosen[person], 1) for person in members], hi=most[role])
            duties = {person: person.on_duty(horizon) for person in members}
            work = [job for job in engagements(plan, role) if job.person in {person.name for person in members}]
            edges = {time for duty in duties.values() for step in duty for time in (step.start, step.end)}
            edges |= {time for job in work for time in (job.start, job.end)}
            wanted: Counter[tuple[tuple[Person, ...], int]] = Counter()  # seconds, by who is on duty and how many work
            for start, end in pairwise(sorted(edges)):
                on_duty = tuple(person for person in members if people_at(duties[person], start))
                for busy in range(sum(job.start <= start < job.end for job in work)):
                    wanted[on_duty, busy + 1] += end - start
            for (on_duty, busy), seconds in wanted.items():
                short = model.new_bool()
                model.linear([(chosen[person], 1) for person in on_duty], lo=busy, when=[~short])
                uncovered.append((short, seconds))
        idle = [(~chosen[person], 1 + hours_within(person, horizon, horizon)) for person in self.candidates]
        answer = self.budget.solve(model, [sent_home, uncovered, idle])
        return frozenset(p for p in self.candidates if answer.values[chosen[p]]) if answer.values else None

    def _moves_without_a_driver(self, model: Model, chosen: dict[Person, Lit], plan: Plan) -> Iterator[tuple[Lit, int]]:
        """The seconds of each move, if nobody in the team who is then on duty knows its types."""
        world = plan.world
        drivers = [person for person in self.candidates if isinstance(person, Driver)]
        if any(driver.types for driver in drivers):
            for move in (action for action in plan.actions if action.kind == "move"):
                on_duty = (driver for driver in drivers if people_at(driver.on_duty(world.horizon), move.start))
                able = (driver for driver in on_duty if driver.may_drive(world.type_of[unit] for unit in move.units))
                yield ~model.any_of([chosen[driver] for driver in able]), move.end - move.start

    def hopeful(self, most: Mapping[str, int], plan: Plan, without: Iterable[Team]) -> Team | None:
        """The most able team that no proof rules out."""
        without = list(without)
        while True:
            team = self.most_able(most, plan, (*without, *self._ruled_out))
            if team is None or not self.objection(team):
                return team
