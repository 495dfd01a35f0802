"""Sends people home, one role after another, for as long as the night stays clean."""

from collections import Counter

from cpshunt.domain.plan import Plan
from cpshunt.study.staffing.attempts import Attempts, is_final
from cpshunt.study.staffing.roles import DRIVERS, Team, employed
from cpshunt.study.staffing.teams import Teams

MOST_TRIES = 4  # with one team
BOUND_SHARE = 0.25  # of the time that is left
DRIVERS_SHARE = 0.6


class Descent:
    """`plan` is clean at every moment, and `team` is those who have orders in it."""

    def __init__(self, teams: Teams, attempts: Attempts, plan: Plan) -> None:
        self.teams, self.attempts, self.budget, self.plan = teams, attempts, attempts.budget, plan
        self._tries: Counter[Team] = Counter()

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
            with budget.keeping_back(budget.left * (1 - BOUND_SHARE / (len(roles) - place))):
                self.teams.raise_bound(role)
        for _ in range(2):  # the second round has the time that the first has left over
            roles = self._open_roles()
            for place, role in enumerate(roles):
                share = 1 / (len(roles) - place)
                with budget.keeping_back(budget.left * (1 - max(share, DRIVERS_SHARE * (role == DRIVERS)))):
                    self._reduce(role)

    def _reduce(self, role: str) -> None:
        """Halves the way to the bound while that works, and then goes on one person at a time."""
        lowest = self.teams.least[role]
        while self.size(role) > self.teams.least[role] and self.attempts.has_time:
            last_step = self.size(role) - 1
            size = min((lowest + last_step + 1) // 2, last_step)
            team = self._next_team(self.teams.sizes(self.team) | {role: size})
            if team is None and size == last_step:
                return
            if team is None or not self._try(team):
                lowest = size + 1

    def _next_team(self, most: dict[str, int]) -> Team | None:
        """One of those that have been tried least often."""
        for tries in range(MOST_TRIES):
            tried = [team for team, count in self._tries.items() if count > tries]
            team = self.teams.hopeful(most, self.plan, tried)
            if team is not None:
                return team
        return None

    def _try(self, team: Team) -> bool:
        """Mending the plan is quickest where it works. A tight night does better afresh, and with ever more time."""
        tries, attempts = self._tries[team], self.attempts
        if tries:
            result = attempts.search(self.teams.people(team), attempts.patience * (1 + tries))
        else:
            result = attempts.search(self.teams.people(team), attempts.patience / 2, self.plan)
        if result.clean:
            self.plan = result.plan
        else:
            self._tries[team] = MOST_TRIES if is_final(result) else tries + 1
        return result.clean

    def one_fewer(self, role: str) -> Team | None:
        """The most able team with one fewer in a role, whether or not a proof rules it out."""
        return self.teams.most_able(self.teams.sizes(self.team) | {role: self.size(role) - 1}, self.plan)
