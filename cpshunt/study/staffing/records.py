"""What a staffing study says."""

from attrs import frozen

from cpshunt.checker.records import Finding, Report
from cpshunt.domain.plan import Plan
from cpshunt.domain.yard import Period


@frozen
class HourlyLoad:
    """One hour of the drivers, or of the crews with a skill. The times are summed over them."""

    start: int
    end: int
    working: int
    walking: int
    on_duty: int
    peak: int  # the most who work or walk at once


@frozen
class Effort:
    """What a plan asks of the drivers, or of the crews with a skill. The times are summed over them."""

    role: str
    people: tuple[str, ...]  # those who have orders
    available: int
    working: int
    walking: int


@frozen
class OneFewer:
    """The best plan found with one driver or crew fewer. Another may concede less, unless `concedes_least`."""

    people: tuple[str, ...]  # those of the role who are left
    plan: Plan
    report: Report
    concedes_least: bool
    finished: bool  # otherwise the time ran out, and the plan leaves out trains that the search had not reached


@frozen
class Role:
    """The drivers, or the crews with one skill. A crew with two skills counts under both."""

    name: str
    available: tuple[str, ...]
    people: tuple[str, ...]  # those with whom the night is clean, with any who are missing
    least: int  # no clean plan does with fewer, however many the other roles have
    reason: str  # what proves `least`, for the last team that was ruled out
    load: tuple[HourlyLoad, ...]
    one_fewer: OneFewer | None = None

    @property
    def needed(self) -> int:
        return len(self.people)

    @property
    def proved(self) -> bool:
        return self.needed == self.least


@frozen
class Missing:
    """A driver or crew that the scenario lacks, and the periods in which a checked clean plan needs them."""

    role: str
    name: str
    periods: tuple[Period, ...]


@frozen
class Staffing:
    """`plan` has only the scenario's own people, so it has concessions if any are `missing`.

    There are no `roles` if no clean plan was found even with more people.
    """

    plan: Plan
    report: Report
    roles: tuple[Role, ...]
    missing: tuple[Missing, ...]
    causes: tuple[Finding, ...]  # these prove that the scenario's own people have no clean plan
    seconds: float
    interrupted: bool = False

    @property
    def clean(self) -> bool:
        return self.report.clean

    @property
    def needed(self) -> dict[str, int]:
        return {role.name: role.needed for role in self.roles}

    @property
    def least(self) -> dict[str, int]:
        return {role.name: role.least for role in self.roles}

    @property
    def proved(self) -> bool:
        """Whether the night is clean, and no clean plan does with fewer in any role."""
        return self.clean and all(role.proved for role in self.roles)
