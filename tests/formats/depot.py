"""The first depot, and ways to load variations of it."""

import tomllib
from pathlib import Path

import pytest

from cpshunt.domain.errors import InputError
from cpshunt.formats.load import load
from cpshunt.formats.native.layout import toml_text

PATH = Path(__file__).parents[2] / "scenarios/first-depot.toml"
DEPOT = load(PATH)


def at(hours, minutes=0):
    """Seconds from the first midnight."""
    return hours * 3600 + minutes * 60


def depot_with(folder, *lines, **replaced):
    """Loads the first depot with more lines, and with other values for some keys. None drops a key."""
    document = tomllib.loads(PATH.read_text()) | replaced
    text = toml_text({key: value for key, value in document.items() if value is not None})
    (folder / "night.toml").write_text("\n".join([text, *lines]), encoding="utf-8")
    return load(folder / "night.toml")


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)
