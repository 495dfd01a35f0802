"""The numbered list of news, and which pieces of it later ones have taken back."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable
from typing import Literal

from attrs import frozen

from cpshunt.domain import disruption as news

OrderNews = news.Actual | news.NotDone | news.Finished


@frozen
class Fate:
    """Why a piece of news no longer counts. It has `lapsed` if what it spoke of has been taken back."""

    state: Literal["superseded", "withdrawn", "lapsed"]
    by: int | None = None  # the number of the later news


def taken_back(disruptions: Iterable[news.Disruption]) -> dict[int, Fate]:
    """By number, the news that is as if it had never been given. A withdrawal may itself be withdrawn."""
    return Ledger(disruptions).void


def _starts_afresh(item: news.Disruption) -> bool:
    """Whether a report of an order takes the place of the earlier ones, rather than adding to them."""
    return isinstance(item, news.NotDone) or (isinstance(item, news.Actual) and item.start is not None)


class Ledger:
    """News is numbered from 1. Entering a piece looks only at the earlier pieces that it bears on."""

    def __init__(self, disruptions: Iterable[news.Disruption] = ()) -> None:
        self.items: list[news.Disruption] = []
        self.void: dict[int, Fate] = {}
        # These hold only news that is not withdrawn: by the number that it speaks of, or by its order.
        self._withdrawals: defaultdict[int, set[int]] = defaultdict(set)
        self._replacements: defaultdict[int, set[int]] = defaultdict(set)
        self._reports: defaultdict[str | None, list[int]] = defaultdict(list)
        self._fresh_starts: defaultdict[str | None, list[int]] = defaultdict(list)
        for item in disruptions:
            self.enter(item)

    def enter(self, item: news.Disruption) -> list[int]:
        """Add a piece of news. Returns the numbers of the earlier ones that it takes back or restores."""
        self.items.append(item)
        changed = []
        in_doubt = self._set_in_force(len(self.items), True)
        while in_doubt:
            number = in_doubt.pop()
            old, new = self.void.pop(number, None), self._fate(number)
            if new:
                self.void[number] = new
            if (old is None) != (new is None):
                changed.append(number)
            was_withdrawn = old is not None and old.state == "withdrawn"
            if was_withdrawn != bool(self._withdrawals[number]):
                in_doubt += self._set_in_force(number, was_withdrawn)
        return changed

    def replaced_by(self, item: news.Disruption) -> list[int]:
        """The numbers of the news that a further piece would take the place of."""
        if isinstance(item, news.ExtraTask | news.Found) and item.replaces:
            return [item.replaces]
        if isinstance(item, OrderNews) and _starts_afresh(item):
            return self._reports_leading_to(len(self.items) + 1, item.order)
        return []

    def _fate(self, number: int) -> Fate | None:
        if self._withdrawals[number]:
            return Fate("withdrawn", min(self._withdrawals[number]))
        if self._replacements[number]:
            return Fate("superseded", max(self._replacements[number]))
        item = self.items[number - 1]
        fresh_starts = self._fresh_starts[item.order] if isinstance(item, OrderNews) else []
        later = bisect_right(fresh_starts, number)
        return Fate("superseded", fresh_starts[later]) if later < len(fresh_starts) else None

    def _set_in_force(self, number: int, in_force: bool) -> list[int]:
        """Let a piece of news bear on earlier ones, or cease to. Returns their numbers."""
        item = self.items[number - 1]
        if isinstance(item, OrderNews):
            return self._set_report_in_force(number, item, in_force)
        if isinstance(item, news.Withdraw):
            earlier, by_number = item.number, self._withdrawals
        elif isinstance(item, news.ExtraTask | news.Found) and item.replaces:
            earlier, by_number = item.replaces, self._replacements
        else:
            return []
        if not 0 < earlier < number:
            return []
        if in_force:
            by_number[earlier].add(number)
        else:
            by_number[earlier].remove(number)
        return [earlier]

    def _set_report_in_force(self, number: int, item: OrderNews, in_force: bool) -> list[int]:
        reports, fresh_starts = self._reports[item.order], self._fresh_starts[item.order]
        for numbers in (reports, fresh_starts) if _starts_afresh(item) else (reports,):
            if in_force:
                insort(numbers, number)
            else:
                del numbers[bisect_left(numbers, number)]
        return self._reports_leading_to(number, item.order) if _starts_afresh(item) else []

    def _reports_leading_to(self, number: int, order: str | None) -> list[int]:
        """The reports of an order before this number, back to the last that started afresh."""
        reports, fresh_starts = self._reports[order], self._fresh_starts[order]
        before = bisect_left(fresh_starts, number)
        previous_start = fresh_starts[before - 1] if before else 0
        return reports[bisect_left(reports, previous_start) : bisect_left(reports, number)]
