"""Reads files within limits, and writes them so that a failure leaves the old one whole."""

import errno
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.validate import printable
from cpshunt.formats.account import enter_input, enter_output

PathLike = str | os.PathLike[str]
MAX_BYTES = 32 * 2**20

_given: ContextVar[Mapping[str, bytes] | None] = ContextVar("given", default=None)


def refusal(file: PathLike, cause: str, place: str = "") -> InputError:
    return InputError(Mistake(printable(cause), printable(place), printable(os.fspath(file))))


@contextmanager
def _explained(path: PathLike, verb: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise refusal(path, f"cannot be {verb}: {reason[:1].lower()}{reason[1:]}") from None


@contextmanager
def only_from(files: Mapping[str, bytes]) -> Iterator[None]:
    """Inside the block this thread reads these files, by path, and none from the disk."""
    outer = _given.set(files)
    try:
        yield
    finally:
        _given.reset(outer)


def _among(files: Mapping[str, bytes], path: PathLike) -> bytes | None:
    """A browser sends files without their folders, so the name alone will do."""
    namesakes = (data for name, data in files.items() if Path(name).name == Path(path).name)
    return files.get(os.path.normpath(path), next(namesakes, None))


def is_file(path: PathLike) -> bool:
    """Whether there is such a file to read."""
    given = _given.get()
    return os.path.isfile(path) if given is None else _among(given, path) is not None


def names_beside(path: Path) -> list[str]:
    """Of the files in its folder."""
    if (given := _given.get()) is not None:
        return [Path(name).name for name in given]
    return os.listdir(path.parent) if os.path.isdir(path.parent) else []


def read_bytes(path: PathLike) -> bytes:
    if (given := _given.get()) is not None:
        if (data := _among(given, path)) is None:
            raise refusal(path, "this file is not among those that were given")
        return data
    enter_input(path)
    with _explained(path, "read"), open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise refusal(path, f"the file is larger than the limit of {MAX_BYTES // 2**20} MB")
    return data


def _is_stream(path: PathLike) -> bool:
    """A device or pipe, such as /dev/null, is written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    """A new file beside the target, which is gone again afterwards unless it was renamed."""
    if target.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "the file is read-only")
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            yield file
    finally:
        with suppress(OSError):
            draft.unlink()


def require_writable(path: PathLike) -> None:
    """Refuse now a path that could not be written after a long search. It leaves nothing behind."""
    enter_output(path)
    with _explained(path, "written"):
        if not _is_stream(path):
            with _draft_of(Path(os.path.realpath(path))):
                pass


def write_atomically(path: PathLike, data: bytes | str) -> None:
    """Afterwards the file holds all of `data`, or else what it held before. Text is written as UTF-8."""
    enter_output(path)
    with _explained(path, "written"):
        content = data.encode() if isinstance(data, str) else data
        if _is_stream(path):
            Path(path).write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        with _draft_of(target) as draft:
            if target.exists():
                os.chmod(draft.name, stat.S_IMODE(target.stat().st_mode))
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
            draft.close()
            os.replace(draft.name, target)
