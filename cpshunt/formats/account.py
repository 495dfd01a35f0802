"""The account of what a command has read: which files, and what in them was not used.

Readers `report` what they leave out, and `files` enters every file that is read or written. So a reader or a command
needs no code of its own for warnings, for `--strict`, or to keep an output off an input.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from attrs import Factory, define, evolve

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.validate import MAX_HINTS, printable

PathLike = str | os.PathLike[str]
OnWarning = Callable[[Mistake], None]


class InputWarning(UserWarning):
    """Something in a file was not used, or may not mean what was intended. `mistake` says what and where."""

    def __init__(self, mistake: Mistake) -> None:
        super().__init__(mistake)
        self.mistake = mistake


def _warn_python(mistake: Mistake) -> None:
    warnings.warn(InputWarning(mistake), stacklevel=1)


@define
class Account:
    """`overwrite` lets an output replace an input. It is None for a command that has no such flag."""

    on_warning: OnWarning = _warn_python
    strict: bool = False
    overwrite: bool | None = False
    inputs: set[str] = Factory(set)
    outputs: set[str] = Factory(set)
    reported: set[Mistake] = Factory(set)


@define
class _Held:
    """What a read has found so far."""

    warnings: list[Mistake] = Factory(list)
    advice: list[Mistake] = Factory(list)
    refusals: list[Mistake] = Factory(list)


_account: ContextVar[Account | None] = ContextVar("account", default=None)
_held: ContextVar[_Held | None] = ContextVar("held", default=None)


def _current() -> Account:
    """Outside any account, warnings are Python's and no file is remembered."""
    return _account.get() or Account()


@contextmanager
def keeping(account: Account) -> Iterator[Account]:
    """Enter in the account all that this thread reads and writes inside the block."""
    outer_account, outer_read = _account.set(account), _held.set(None)
    try:
        yield account
    finally:
        _account.reset(outer_account)
        _held.reset(outer_read)


@contextmanager
def reading(*, strict: bool = False, on_warning: OnWarning | None = None) -> Iterator[None]:
    """One read, which ends with all of its warnings, or with one refusal that lists them. Inner reads join it."""
    if _held.get() is not None:
        yield
        return
    account, held = _current(), _Held()
    if strict or on_warning:
        account = evolve(account, strict=strict or account.strict, on_warning=on_warning or account.on_warning)
    outer = _held.set(held)
    try:
        yield
    except InputError as error:
        held.refusals += error.mistakes
    finally:
        _held.reset(outer)
    found = held.warnings[:MAX_HINTS]
    if len(held.warnings) > MAX_HINTS:
        found.append(Mistake(f"there are {len(held.warnings) - MAX_HINTS:,} more warnings", file=found[-1].file))
    if account.strict:
        held.refusals += found
    for warning in held.advice if account.strict else [*found, *held.advice]:
        if warning not in account.reported:  # a file may be read twice, for two purposes
            account.reported.add(warning)
            account.on_warning(warning)
    if held.refusals:
        raise InputError(*dict.fromkeys(held.refusals))


@contextmanager
def _holding() -> Iterator[_Held]:
    with reading():
        yield _held.get() or _Held()


def report(file: PathLike, cause: str, place: str = "", *, advice: bool = False) -> None:
    """Warn that something in a file was not used. The cause should say how to have it read, or how to silence this.

    `advice` is about a file that was read in full, which a strict read therefore accepts.
    """
    with _holding() as held:
        (held.advice if advice else held.warnings).append(
            Mistake(printable(cause), printable(place), printable(os.fspath(file)))
        )


def enter_input(path: PathLike) -> None:
    """The file is being read. If it is also to be written, the read ends in a refusal."""
    account = _current()
    account.inputs.add(os.path.abspath(path))
    with _holding() as held:
        held.refusals += _clash(account, path, account.outputs)


def enter_output(path: PathLike) -> None:
    """The file will be written. That is refused if it was read."""
    account = _current()
    account.outputs.add(os.path.abspath(path))
    if clash := _clash(account, path, account.inputs):
        raise InputError(*clash)


def _clash(account: Account, path: PathLike, others: set[str]) -> list[Mistake]:
    if account.overwrite or not any(_same_file(path, other) for other in others):
        return []
    way_out = "" if account.overwrite is None else ", or add --overwrite to replace it"
    return [Mistake(f"this is an input of the command; name another output{way_out}", file=printable(os.fspath(path)))]


def _same_file(one: PathLike, other: str) -> bool:
    """Links and other spellings of a name are the same file. A terminal or a pipe has nothing to lose."""
    with suppress(OSError, ValueError):
        return os.path.isfile(one) and os.path.samefile(one, other)
    return False
