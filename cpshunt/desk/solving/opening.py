"""Reads the files of the next period, as it would start from the end of a plan."""

import os
from contextlib import suppress
from pathlib import Path

from attrs import frozen

from cpshunt.desk.records import NextPeriod
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.account import Account, keeping
from cpshunt.formats.files import only_from, read_bytes
from cpshunt.formats.load import load
from cpshunt.history.next_period import carried_over_lines, following


@frozen
class Opening:
    """The next period, ready to be planned."""

    scenario: Scenario
    reference: Plan | None  # to stay close to, where the file was a plan already
    carried_over: tuple[str, ...]
    warnings: tuple[str, ...]


def opening_of(period: NextPeriod, earlier: Plan) -> Opening:
    """Raises InputError with every mistake."""
    warnings: list[str] = []
    with only_from(dict(period.files)), keeping(Account(lambda mistake: warnings.append(str(mistake)))):
        loaded = load(period.name, yard=period.yard, after=earlier)
    reference = loaded if isinstance(loaded, Plan) else None
    scenario = following(earlier, loaded.timetable) if isinstance(loaded, Plan) else loaded
    return Opening(scenario, reference, tuple(carried_over_lines(earlier, scenario)), tuple(warnings))


def period_on_disk(path: Path, yard: Path | None = None) -> NextPeriod:
    """With every file that reading it opens. Its mistakes are left to `opening_of`, which knows what comes before."""
    files = {path.name: read_bytes(path)}
    with keeping(Account(lambda _: None)) as account, suppress(InputError):
        load(path, yard=yard)
    files |= {os.path.relpath(name, path.parent): read_bytes(name) for name in sorted(account.inputs)}
    return NextPeriod(tuple(files.items()), os.path.relpath(yard, path.parent) if yard else None)
