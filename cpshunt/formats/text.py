"""From bytes to text, and from text to the plain values of a JSON or TOML document."""

import json
import re
import unicodedata
from collections import Counter
from typing import Any

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import report
from cpshunt.formats.files import refusal

MAX_NESTING = 32
MAX_VALUES = 4_000_000

# Told from more code pages than one, a few accented names are often taken for another language's.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_NO_TEXT = "this is not a text file, nor an xlsx workbook"
_STRING_OR_TRAILING_COMMA = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|,(?=\s*+[\]}])', re.DOTALL)
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+')"""
_DOTTED_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:[ \t]*+{_KEY}[ \t]*+\.){{{MAX_NESTING}}}")
_TOML_HINTS = {
    r"=\s*\d+[:hms]": 'times and durations go in quotes: "05:07", "4m"',
    "[\u201c\u201d\u201e]": 'the line has curly quotes, where it needs plain ones: "',
    "\xa0": "the line has a non-breaking space",
}


def encoding_of(data: bytes) -> str | None:
    """ASCII, a form of Unicode, or else cp1252. None for what does not look like text."""
    import chardet

    found = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=max(1, len(data)), compat_names=False)
    return found["encoding"]


def decode(data: bytes, file: str, encoding: str | None = None) -> str:
    """The text of a file. `encoding` is for one that is not in Unicode, since a scenario's tables may differ."""
    found = encoding_of(data)
    name = encoding if encoding and found in (None, "cp1252") else found or "utf-8"
    advice = 'save it as UTF-8, or set encoding = "cp1250" or the like'
    try:
        text = data.decode(name)
    except LookupError:
        raise refusal(file, f'there is no encoding "{name}"') from None
    except ValueError:
        cause = f"the text is not in the encoding {name};" if found else f"{_NO_TEXT}; if it is text,"
        raise refusal(file, f"{cause} {advice}") from None
    if "\0" in text:
        raise refusal(file, _NO_TEXT)
    if found == "cp1252" and not encoding:
        report(file, f"it is not in UTF-8, and is read as Windows-1252; if names look wrong, {advice}", advice=True)
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _require_few_values(text: str, file: str) -> None:
    if sum(map(text.count, ",[{=")) > MAX_VALUES:
        raise refusal(file, f"the file has more values than the limit of {MAX_VALUES:,}")


def _too_deep(file: str) -> InputError:
    return refusal(file, f"the file nests deeper than the limit of {MAX_NESTING} levels")


def _shallow(document: Any, file: str) -> Any:
    level = [document]
    for _ in range(MAX_NESTING + 1):
        level = [
            item
            for holder in level
            if isinstance(holder, dict | list)
            for item in (holder.values() if isinstance(holder, dict) else holder)
            if isinstance(item, dict | list)
        ]
        if not level:
            return document
    raise _too_deep(file)


def parse_json(text: str, file: str) -> Any:
    """Stricter than JSON about repeated keys, and laxer about a trailing comma, which Robust-Rail's files have."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise refusal(file, f'the key "{key[:40]}" occurs twice in one object')
        return result

    def constant(name: str) -> None:
        raise refusal(file, f"{name} is not a number that can be planned with")

    _require_few_values(text, file)
    decoder = json.JSONDecoder(object_pairs_hook=table, parse_constant=constant)
    try:
        try:
            return _shallow(decoder.decode(text), file)
        except json.JSONDecodeError:
            return _shallow(decoder.decode(_STRING_OR_TRAILING_COMMA.sub(lambda match: match[1] or " ", text)), file)
    except json.JSONDecodeError as error:
        raise refusal(file, f"this is not valid JSON: {error.msg}", f"line {error.lineno}") from None
    except RecursionError:
        raise _too_deep(file) from None
    except ValueError:
        raise refusal(file, "a number has too many digits") from None


def parse_toml(text: str, file: str) -> dict[str, Any]:
    import tomllib

    _require_few_values(text, file)
    # The parser's memory grows with the square of the number of dots in a key.
    if _DOTTED_KEY.search(text):
        raise _too_deep(file)
    try:
        document: dict[str, Any] = _shallow(tomllib.loads(text), file)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+)\)", str(error), re.DOTALL)
        cause, place = (found[1], found[2]) if found else (str(error), "")
        line = text.split("\n")[int(found[3]) - 1] if found else ""
        hint = "".join(f" ({advice})" for sign, advice in _TOML_HINTS.items() if re.search(sign, line[:1000]))
        raise refusal(file, f"this is not valid TOML: {cause[:200]}{hint}", place) from None
    except RecursionError:
        raise _too_deep(file) from None
    except ValueError:
        raise refusal(file, "a number has too many digits") from None
    return document
