"""Records that a program has built are brought to their declared types, as the file readers bring theirs."""

from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import attrs

from cpshunt.domain.errors import InputError, Mistake

Record = TypeVar("Record")
_WORDS = {int: "a whole number (times are seconds, lengths millimetres)", str: "a text", bool: "True or False"}


def conformed(record: Record, name: str) -> Record:
    """With tuples for lists, and whole numbers for floats such as `2.0`. Any other wrong type is an `InputError`."""
    mistakes: list[Mistake] = []
    result: Record = _conformed(record, type(record), name, mistakes)
    if mistakes:
        raise InputError(*mistakes)
    return result


@cache
def _field_types(kind: type) -> dict[str, Any]:
    if not attrs.has(kind):
        return {}
    hints = get_type_hints(kind)  # these cover the cached properties too
    return {field.name: hints[field.name] for field in attrs.fields(kind)}


def _conformed(value: Any, kind: Any, place: str, mistakes: list[Mistake]) -> Any:
    """Returns the very same object if nothing in it needs changing."""
    if type(value) is kind and kind in _WORDS:
        return value
    origin, options = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return None if value is None and NoneType in options else _conformed(value, options[0], place, mistakes)
    if origin is tuple and isinstance(value, list | tuple) and (... in options or len(value) == len(options)):
        kinds = [options[0]] * len(value) if ... in options else options
        items = tuple(_conformed(item, kinds[at], f"{place}[{at}]", mistakes) for at, item in enumerate(value))
        unchanged = isinstance(value, tuple) and all(new is old for new, old in zip(items, value, strict=True))
        return value if unchanged else items
    if origin is Literal and value in options:
        return value
    if origin is None and isinstance(value, kind):
        fields = _field_types(kind).items()
        values = {key: _conformed(getattr(value, key), of, f"{place}.{key}", mistakes) for key, of in fields}
        changes = {key: new for key, new in values.items() if new is not getattr(value, key)}
        return attrs.evolve(value, **changes) if changes else value
    if kind in (int, bool) and isinstance(value, Real) and value % 1 == 0:
        return kind(value)
    mistakes.append(Mistake(f"expected {_wanted(kind)}, but found {value!r:.60}", place))
    return value


def _wanted(kind: Any) -> str:
    options = get_args(kind)
    if get_origin(kind) is Literal:
        return " or ".join(map(repr, options))
    if get_origin(kind) is tuple:
        return "a list or a tuple" if ... in options else f"{len(options)} values"
    return _WORDS.get(kind) or f"a {kind.__name__}"
