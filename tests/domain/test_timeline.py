"""News that comes piece by piece, against the same news taken from the start each time."""

from random import Random

import pytest

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import Fate, Timeline, apply, taken_back
from cpshunt.domain.news.world import World
from cpshunt.domain.stock import Task
from tests.domain.test_news import NIGHT
from tests.kit import arrival


def any_news(chance, number):
    known, seconds, earlier = 10 * number, chance.randrange(1, 900), chance.randrange(1, number + 1)
    train, order, unit = chance.choice("78"), chance.choice(("M1", "M2")), chance.choice(("x1", "x2"))
    return chance.choice(
        [
            *[news.Withdraw(earlier)] * 5,
            news.Delay(train, seconds),
            news.Cancel(train),
            news.Replatform(train, chance.choice("G1")),
            news.ExtraArrival(arrival("8", seconds, "x2")),
            news.Close("1", None, known + seconds, known=known),
            news.Reopen("1", known=known),
            news.Fail(unit, known=known),
            news.Mended(unit, known=known),
            news.Absent("Di", None, known + seconds, known=known),
            news.Overrun(unit, "clean", seconds),
            news.Waive(unit, "clean"),
            news.ExtraTask(unit, Task("clean", seconds), replaces=earlier if earlier < number else None),
            news.Actual(order, chance.choice((None, seconds)), train=train, event="arrival", due=seconds),
            news.NotDone(order),
        ]
    )


def taken_back_from_the_end(items):
    """The last news counts, and so does each earlier piece unless one that is not withdrawn says otherwise."""
    void, retold = {}, {}
    for number, item in reversed(list(enumerate(items, 1))):
        if number in void and void[number].state == "withdrawn":
            continue
        if isinstance(item, news.Withdraw):
            void[item.number] = Fate("withdrawn", number)
        elif isinstance(item, news.ExtraTask) and item.replaces:
            void.setdefault(item.replaces, Fate("superseded", number))
        elif isinstance(item, news.Actual | news.NotDone):
            if item.order in retold:
                void.setdefault(number, Fate("superseded", retold[item.order]))
            if isinstance(item, news.NotDone) or item.start is not None:
                retold[item.order] = number
    return void


@pytest.mark.parametrize("seed", range(12))
def test_the_world_is_always_that_of_all_the_news_so_far(seed):
    chance, timeline, items = Random(seed), Timeline(NIGHT), []
    while len(items) < 90:
        item = any_news(chance, len(items) + 1)
        try:
            timeline.add(item)
        except InputError:
            continue
        items.append(item)
        assert taken_back(items) == taken_back_from_the_end(items)
        if chance.random() < 0.5:
            assert timeline.world.as_it_stands() == apply(NIGHT, items)


def test_withdrawing_any_earlier_news_costs_no_more_as_the_news_grows(monkeypatch):
    applied, take = [], World.take
    monkeypatch.setattr(World, "take", lambda *given: applied.append(1) or take(*given))

    def work_per_piece(count):
        applied.clear()
        chance, timeline = Random(0), Timeline(NIGHT)
        for number in range(1, count, 2):
            timeline.add(news.Delay(chance.choice("7p"), chance.randrange(900)))
            timeline.add(news.Withdraw(chance.randrange(1, number + 1)))
        return len(applied) / count

    assert work_per_piece(1600) < 1.5 * work_per_piece(200)
