"""Sends people home, one role after another, for as long as the night stays clean."""

from collections import Counter

from cpshunt.domain.plan import Plan
from cpshunt.stopping import stopping_after
from cpshunt.study.staffing.attempts import Attempts, is_final
from cpshunt.study.staffing.roles import DRIVERS, Team, employed
from cpshunt.study.staffing.teams import Teams

MOST_TRIES = 4  # with one team
NEAR_MISS = 4  # concessions
MOST_FAR_MISSES = 2  # after these, a size is given up
BOUND_SHARE = 0.25  # of the time that is left
DRIVERS_SHARE = 0.6


class Descent:
    """`plan` is clean at every moment, and `team` is those who have orders in it."""

    def __init__(self, teams: Teams, attempts: Attempts, plan: Plan) -> None:
        self.teams, self.attempts, self.budget, self.plan = teams, attempts, attempts.budget, plan
        self._tries: Counter[Team] = Counter()
        self._misses: Counter[tuple[str, int]] = Counter()  # by role and size
        self._far_misses: Counter[tuple[str, int]] = Counter()

    @property
    def team(self) -> Team:
        return employed(self.plan) & frozenset(self.teams.candidates)

    def size(self, role: str) -> int:
        return self.teams.sizes(self.team)[role]

    def _open_roles(self) -> list[str]:
        return [role for role in self.teams.roles if self.size(role) > self.teams.least[role]]

    def run(self) -> None:
        """Where fewer of one role would need more of another, the drivers go first, and then the skills in turn."""
        budget, roles = self.budget, list(self.teams.roles)
        for place, role in enumerate(roles):
            kept_back = budget.left * (1 - BOUND_SHARE / (len(roles) - place))
            with budget.keeping_back(kept_back), stopping_after(budget.seconds_for_a_proof(1)):
                self.teams.raise_bound(role)
        roles = self._open_roles()
        for place, role in enumerate(roles):
            share = max(1 / (len(roles) - place), DRIVERS_SHARE * (role == DRIVERS))
            with budget.keeping_back(budget.left * (1 - share)):
                self._reduce(role)
        for role in self._open_roles():  # with the time that the others have left over
            self._reduce(role)

    def _reduce(self, role: str) -> None:
        """Halves the way to the bound while that works, and then goes on one person at a time."""
        lowest = self.teams.least[role]
        while self.size(role) > self.teams.least[role] and self.attempts.has_time:
            last_step = self.size(role) - 1
            size = min((lowest + last_step + 1) // 2, last_step)
            team = self._next_team(self.teams.sizes(self.team) | {role: size})
            if size == last_step and (team is None or self._far_misses[role, size] >= MOST_FAR_MISSES):
                return
            if team is None or not self._try(team, role, size):
                lowest = size + 1

    def _next_team(self, most: dict[str, int]) -> Team | None:
        """One of those that have been tried least often."""
        for tries in range(MOST_TRIES):
            tried = [team for team, count in self._tries.items() if count > tries]
            team = self.teams.hopeful(most, self.plan, tried)
            if team is not None:
                return team
        return None

    def _try(self, team: Team, role: str, size: int) -> bool:
        """Mending the plan is quickest where it works. A tight night does better afresh, and with ever more time."""
        misses, attempts, people = self._misses[role, size], self.attempts, self.teams.people(team)
        if misses:
            result = attempts.search(people, attempts.patience * (2 + self._tries[team]) / 2)
        else:
            result = attempts.search(people, attempts.patience / 2, self.plan)
        if result.clean:
            self.plan = result.plan
            return True
        self._tries[team] = MOST_TRIES if is_final(result) else self._tries[team] + 1
        self._misses[role, size] += 1
        is_far = len(result.report.concessions) > max(NEAR_MISS, len(self.plan.world.units) // 3)
        if misses and is_far and not result.unplanned and not is_final(result):
            self._far_misses[role, size] += 1
        return False

    def one_fewer(self, role: str) -> Team | None:
        """The most able team with one fewer in a role, whether or not a proof rules it out."""
        return self.teams.most_able(self.teams.sizes(self.team) | {role: self.size(role) - 1}, self.plan)
