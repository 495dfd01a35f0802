"""From bytes to text, and from text to the plain values of a JSON or TOML document."""

import codecs
import json
import re
import unicodedata
from collections import Counter
from typing import Any

from cpshunt.domain.errors import InputError
from cpshunt.formats.files import refusal

MAX_NESTING = 32
MAX_VALUES = 4_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_TRAILING_COMMA = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|,(?=\s*+[\]}])', re.DOTALL)
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+')"""
_DOTTED_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:[ \t]*+{_KEY}[ \t]*+\.){{{MAX_NESTING}}}")
_TOML_HINTS = {
    r"=\s*\d+[:hms]": 'times and durations go in quotes: "05:07", "4m"',
    "[\u201c\u201d\u201e]": 'the line has curly quotes, where it needs plain ones: "',
    "\xa0": "the line has a non-breaking space",
}


def decode(data: bytes, file: str, encoding: str | None = None) -> str:
    """The text of a file. What the file itself shows goes before `encoding`, which names its code page."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise refusal(file, f"the text is damaged: byte {error.start} is not {marked.upper()}") from None
        text = _code_page(data, file, encoding)
    if "\0" in text:
        raise refusal(file, "this is not a text file, nor an xlsx workbook")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) // 4:
            return name
    return None


def _code_page(data: bytes, file: str, encoding: str | None) -> str:
    """Windows-1252 unless told otherwise, and only if the result looks like a western European language."""
    try:
        text = data.decode(encoding or "cp1252", "strict" if encoding else "replace")
    except LookupError:
        raise refusal(file, f'there is no encoding "{encoding}"') from None
    except ValueError:
        raise refusal(file, f"the text is not in the encoding {encoding}") from None
    stray = "[\x80-\x9f¡-¿×÷\u0192\u02c6\u02dc†-\u2026‰\u2039\u203a™](?<![ºª°\xad])"  # noqa: RUF001
    run = "[À-ÿ]{4}|(?=.{0,5}[À-ÿ])[¡-ÿ]{6}"  # as whole words of another script give
    odd = None if encoding else re.search(rf"\ufffd|{run}|[^\W\d]{stray}[^\W\d]|[£¥³¹][^\W\d]", text)
    if odd and "\0" not in text:
        cause = (
            'the text is neither UTF-8 nor western European; save it as UTF-8, or set encoding = "cp1250" or the like'
        )
        raise refusal(file, cause, f"line {text.count(chr(10), 0, odd.start()) + 1}")
    return text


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
