"""The format wants integers where cpshunt has names."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count


def free_numbers(taken: Iterable[int]) -> Iterator[int]:
    used = set(taken)
    return (number for number in count(1) if number not in used)


def numbered(wishes: Mapping[str, str | None]) -> dict[str, int]:
    """Each name keeps the id that it wishes for if that is an integer, and else gets the lowest free one."""
    owner: dict[int, str] = {}
    for name, wish in wishes.items():
        if wish and re.fullmatch("0|[1-9][0-9]{0,17}", wish):
            owner.setdefault(int(wish), name)
    kept, free = {name: number for number, name in owner.items()}, free_numbers(owner)
    return {name: kept[name] if name in kept else next(free) for name in wishes}


def own_numbers(names: Iterable[str]) -> dict[str, int]:
    return numbered({name: name for name in names})
