import json
from typing import NamedTuple

import pytest

from cpshunt.cli.main import main
from cpshunt.formats.save import save
from tests.analysis.plans import night, planned


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with the small night and three plans for it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)
    save(night(), "night.toml")
    save(planned(driver="Anna"), "clean.json")
    save(planned(y_track="1"), "blocked.json")
    save(planned(x_leaves=3840), "late.json")
    return tmp_path


@pytest.fixture
def cli(capsys):
    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
