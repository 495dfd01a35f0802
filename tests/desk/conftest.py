"""Desks on the small night of tests/analysis/plans.py, with one solver process and a wall clock that tests move."""

from contextlib import ExitStack, closing

import pytest
from fastapi.testclient import TestClient

from cpshunt.desk.service import Desk
from cpshunt.desk.solving.solver import Solver
from cpshunt.desk.store import Store
from cpshunt.desk.web.app import application
from cpshunt.formats.save import save
from cpshunt.search.result import Options
from tests.analysis.plans import planned
from tests.desk.windows import window  # noqa: F401
from tests.report.page.browser import browser  # noqa: F401
from tools.desk_process import DeskProcess


class Wall:
    time = 1_800_000_000.0

    def __call__(self):
        return self.time


@pytest.fixture(scope="package")
def solver():
    with closing(Solver()) as running:
        yield running


@pytest.fixture
def wall():
    return Wall()


@pytest.fixture
def open_desk(tmp_path, solver, wall):
    """Closes the desk that it opened before. Without a plan it resumes."""
    with ExitStack() as stack:

        def opened(plan=None, time_limit=0.5):
            stack.close()
            store = stack.enter_context(closing(Store(tmp_path / "desk.db")))
            options = Options(time_limit, workers=1, reproducible=True)
            return stack.enter_context(closing(Desk(store, solver, options, plan, wall=wall)))

        yield opened


@pytest.fixture
def desk(open_desk):
    return open_desk(planned(driver="Anna"))


@pytest.fixture
def api(desk):
    with TestClient(application(desk), base_url="http://127.0.0.1:8400/api") as client:
        yield client


@pytest.fixture
def command(tmp_path):
    """Runs `cpshunt serve` on desk.db, and gives its process and a client. Without a plan it resumes."""
    with ExitStack() as stack:

        def served(plan, *flags, time_limit=0.3):
            if plan:
                save(plan, tmp_path / "plan.json")
                flags = (tmp_path / "plan.json", *flags)
            process = DeskProcess(*flags, "--store", tmp_path / "desk.db", "--workers", 1, "--time-limit", time_limit)
            return stack.enter_context(process), stack.enter_context(process.client())

        yield served
