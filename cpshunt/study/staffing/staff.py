"""The fewest of a scenario's drivers, and of its crews for each skill, with which the night is clean."""

from collections.abc import Iterator

from cpshunt.checker.check import check
from cpshunt.checker.records import Finding
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.fleet.causes import screen
from cpshunt.search.budget import Budget
from cpshunt.search.result import Options, Result
from cpshunt.stopping import stopping_after
from cpshunt.study.staffing.attempts import Attempts, is_final
from cpshunt.study.staffing.descent import Descent
from cpshunt.study.staffing.load import hourly_load
from cpshunt.study.staffing.records import Missing, OneFewer, Role, Staffing
from cpshunt.study.staffing.roles import Team, employed, moved_to, people_of, roles_of, with_people
from cpshunt.study.staffing.shortage import with_the_missing, working_periods
from cpshunt.study.staffing.teams import Objections, Teams

# Shares of the time that is left.
SCREENING = 0.2
FIRST_PLAN = 0.6
FIRST_PLAN_IF_SHORT = 0.2
THE_MISSING = 0.8
ONE_FEWER = 0.2


def staff(scenario: Scenario, options: Options) -> Staffing:
    """On Ctrl-C it returns what is known by then."""
    if not people_of(scenario):
        raise InputError("the scenario has neither drivers nor crews; list those who could work tonight")
    study = _Study(scenario, Budget(options))
    try:
        study.run()
    except KeyboardInterrupt:
        if study.with_everybody is None:
            raise
        study.attempts.interrupted = True
    return study.staffing()


class _Study:
    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        self.scenario, self.budget, self.own = scenario, budget, people_of(scenario)
        self.attempts, self.objections = Attempts(scenario, budget), Objections(scenario, budget)
        self.causes: tuple[Finding, ...] = ()
        self.descent: Descent | None = None
        self.smaller: dict[str, Team] = {}  # by role, the team that has one fewer

    @property
    def with_everybody(self) -> Result | None:
        return self.attempts.best.get(frozenset(self.own))

    def run(self) -> None:
        budget, attempts = self.budget, self.attempts
        with stopping_after(budget.seconds_for_a_proof(SCREENING)):
            self.causes = screen(self.scenario)
            self.causes += tuple(self.objections.to_drivers(self.scenario))
        seconds = min(attempts.patience, budget.left * FIRST_PLAN_IF_SHORT) if self.causes else budget.left * FIRST_PLAN
        first = attempts.search(self.own, seconds)
        with stopping_after(budget.seconds_for_a_proof(1)):
            self._go_on_from(first)

    def _go_on_from(self, first: Result) -> None:
        budget, attempts = self.budget, self.attempts
        plan: Plan | None = first.plan
        if not first.clean:
            with budget.keeping_back(budget.left * (1 - THE_MISSING)):
                plan = with_the_missing(attempts, self.objections)
        if plan is None:
            return
        teams = Teams(plan.world, roles_of(people_of(plan.world)), self.objections)
        self.descent = Descent(teams, attempts, plan)
        with budget.keeping_back(budget.left * ONE_FEWER):
            self.descent.run()
        if self.descent.team.issubset(self.own):
            self._try_one_fewer(self.descent)

    def _try_one_fewer(self, descent: Descent) -> None:
        """Should that give a clean plan after all, it is the answer, and every role is tried again."""
        while self._finds_a_smaller_team(descent):
            self.smaller.clear()

    def _finds_a_smaller_team(self, descent: Descent) -> bool:
        """Each role first mends the clean plan. One left open is planned afresh, and for longer if it is unfinished."""
        attempts, roles = self.attempts, [role for role in descent.teams.roles if descent.size(role)]
        for turn in ("mend", "afresh", "longer"):
            for place, role in enumerate(roles):
                team = self.smaller.get(role, descent.one_fewer(role)) if attempts.has_time else None
                if team is None:
                    continue
                people, share = descent.teams.people(team), self.budget.left / (len(roles) - place)
                known = attempts.best.get(frozenset(people))
                if known is None:
                    known = attempts.search(people, min(attempts.patience / 2, share), descent.plan)
                elif turn == "afresh" and not is_final(known):
                    known = attempts.search(people, min(attempts.patience, share))
                elif turn == "longer" and known.unplanned:
                    known = attempts.search(people, min(attempts.patience * 3, share))
                if known.clean:
                    descent.plan = known.plan
                    return True
                self.smaller[role] = team
        return False

    def _one_fewer(self, teams: Teams, role: str) -> OneFewer | None:
        if role not in self.smaller:
            return None
        result = self.attempts.best[frozenset(teams.people(self.smaller[role]))]
        names = tuple(person.name for person in teams.members(self.smaller[role], role))
        return OneFewer(names, result.plan, check(result.plan), result.concedes_least, not result.unplanned)

    def _roles(self, descent: Descent) -> Iterator[Role]:
        teams = descent.teams
        for role, members in teams.roles.items():
            people = teams.members(descent.team, role)
            yield Role(
                role,
                available=tuple(person.name for person in members if person in self.own),
                people=tuple(person.name for person in people),
                least=teams.least[role],
                reason=teams.reasons[role],
                load=hourly_load(descent.plan, role, people),
                one_fewer=self._one_fewer(teams, role),
            )

    def staffing(self) -> Staffing:
        assert self.with_everybody is not None
        plan, descent = self.with_everybody.plan, self.descent
        roles: tuple[Role, ...] = ()
        missing: tuple[Missing, ...] = ()
        if descent:
            roles = tuple(self._roles(descent))
            missing = tuple(
                Missing(role, person.name, tuple(working_periods(descent.plan, person)))
                for role in descent.teams.roles
                for person in descent.teams.members(descent.team, role)
                if person not in self.own
            )
            if not missing:
                plan = _with_the_spare_sent_home(descent.plan, self.scenario)
        report = check(plan)
        assert not report.conflicts, report.conflicts[0].message
        return Staffing(plan, report, roles, missing, self.causes, self.budget.seconds, self.attempts.interrupted)


def _with_the_spare_sent_home(plan: Plan, scenario: Scenario) -> Plan:
    """So that no repair gives them orders. A role keeps one idle person, since the scenario is not whole without it."""
    everybody, kept = people_of(scenario), set(employed(plan))
    for members in roles_of(everybody).values():
        if kept.isdisjoint(members):
            kept.add(members[0])
    return moved_to(plan, with_people(scenario, (person for person in everybody if person in kept)))
