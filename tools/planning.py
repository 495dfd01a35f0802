"""A piece of work for the study benchmark. Workers import it, so it cannot live in the script."""

from pathlib import Path

from attrs import frozen

from cpshunt.domain.scenario import Scenario
from cpshunt.formats.save import save
from cpshunt.search.result import Options
from cpshunt.study.journal import Outcome


@frozen
class Planning:
    """Plans a scenario into a file."""

    scenario: Scenario
    options: Options
    path: Path

    @property
    def identity(self) -> object:
        return self

    def __call__(self) -> Outcome:
        from cpshunt.search.solve import solve

        result = solve(self.scenario, self.options)
        save(result.plan, self.path)
        return {"outcome": "clean" if result.clean else "not clean"}
