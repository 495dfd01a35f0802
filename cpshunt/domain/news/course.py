"""Takes a whole list of news, and tells which of it still counts."""

from collections.abc import Hashable, Iterable, Sequence

from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.news.ledger import Fate, taken_back
from cpshunt.domain.news.world import World
from cpshunt.domain.scenario import Scenario


def apply(scenario: Scenario, disruptions: Iterable[Disruption]) -> Scenario:
    """The world as it is after the news, taken in order."""
    disruptions = tuple(disruptions)
    if not disruptions:
        return scenario
    world, _ = _taken_in_order(scenario, disruptions)
    return world.as_it_stands()


def fates(scenario: Scenario, disruptions: Sequence[Disruption]) -> dict[int, Fate]:
    """By number, the news that no longer counts."""
    _, fate_of = _taken_in_order(scenario, disruptions)
    return fate_of


def _taken_in_order(scenario: Scenario, disruptions: Sequence[Disruption]) -> tuple[World, dict[int, Fate]]:
    """News that does not fit is a mistake, unless later news has taken back something that it may have rested on."""
    world, fate_of = World(scenario), taken_back(disruptions)
    last_retraction = max((fate.by or 0 for fate in fate_of.values()), default=0)
    last_word: dict[Hashable, int] = {}  # by topic
    mistakes: list[Mistake] = []
    for number, item in enumerate(disruptions, 1):
        if number in fate_of:
            continue
        try:
            bearing = world.take(item, number)
        except InputError as error:
            if number < last_retraction:
                fate_of[number] = Fate("lapsed")
            else:
                mistakes += error.mistakes
            continue
        outdated = [last_word.pop(topic, None) for topic in bearing.outdates]
        for earlier in (*outdated, *bearing.revises):
            if earlier is not None:
                fate_of.setdefault(earlier, Fate("superseded", number))
        for topic in bearing.reopens:
            last_word.pop(topic, None)
        if bearing.topic is not None:
            last_word[bearing.topic] = number
    if mistakes:
        raise InputError(*mistakes)
    return world, fate_of
