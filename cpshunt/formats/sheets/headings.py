"""The words of headings and sheet names, and a scenario's own words for them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from attrs import Factory, frozen

from cpshunt.formats.sheets.cell_times import words_of

IGNORE = "ignore"
MEASURES = r"mm|km|m|ft|metres|meters|s|secs?|seconds|mins?|minutes|h|hours"
ANY_MEASURE = re.compile(rf"{MEASURES}|h?h:?mm(?::ss)?|m?m:ss")


@lru_cache(maxsize=4096)  # every table spells out the same few hundred aliases
def plain(words: str) -> str:
    """A heading or sheet name, in which case, spacing, punctuation and a plural do not count."""
    return re.sub(r"ies$", "y", re.sub(r"[\W_]+", "", words.casefold())).removesuffix("s")


def readings(heading: str) -> Iterator[tuple[str, str]]:
    """The name and the measure that a heading may be, likeliest first: `Length (m)`, `duration_min`, `Train (in)`."""
    heading = words_of(heading)
    found = re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]\W*", heading)
    found = found or re.fullmatch(rf"(.+?)(?: in |[ _,/-]+)({MEASURES})\.?", heading)
    both = [(heading, "")] + ([(found[1], found[2].strip(" ."))] if found else [])
    yield from reversed(both) if ANY_MEASURE.fullmatch(both[-1][1]) else both


@frozen
class Headings:
    """What a scenario says that its own words mean, by the table that they hold for ("" is any) and by spelling."""

    meanings: Mapping[tuple[str, str], str] = Factory(dict)

    def adding(self, table: str, words: str, meaning: str) -> "Headings":
        spellings = filter(None, (plain(words_of(words)), f"={words_of(words)}"))
        return Headings({**self.meanings, **{(table, spelling): meaning for spelling in spellings}})

    def meaning(self, words: object, tables: Sequence[str] = ()) -> str | None:
        spellings = (f"={words_of(words)}", plain(words_of(words))) if self.meanings else ()
        keys = ((table, spelling) for table in (*tables, "") for spelling in spellings)
        return next((self.meanings[key] for key in keys if key in self.meanings), None)

    def silences(self, words: object, tables: Sequence[str] = ()) -> bool:
        """Whether a heading or sheet name is marked as the planner's own."""
        meanings = (self.meaning(name, tables) for name, _ in readings(str(words)))
        meaning = next(filter(None, meanings), None)
        return meaning == IGNORE if meaning else str(words).startswith("#")
