"""Bytes as text: whatever is in Unicode or Windows-1252 reads as it was typed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpshunt.domain.errors import InputError
from cpshunt.formats.account import reading
from cpshunt.formats.text import decode

TABLE = "kind;train;time;track;driver\narrival;101;22:10;gate;{}"
NAMES = ["Søren", "Zoë", "Núñez", "Þór", "Straße", "Città", "Œuvre 5 €", "Île", "José", "Åse", "Anna"]


def read(data, encoding=None):
    warnings = []
    with reading(on_warning=warnings.append):
        text = decode(data, "table.csv", encoding)
    return text, len(warnings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_one_accented_name_is_enough(encoding):
    for text in map(TABLE.format, NAMES):
        assert read(text.encode(encoding)) == (text, encoding == "cp1252" and not text.isascii())


@given(st.text("BMZID3%<>=\x01\x1b +-~{}é駅", min_size=1))
def test_utf_8_is_never_taken_for_anything_else(text):
    assert read(text.encode()) == (text, 0)
    assert read(TABLE.format(text).encode(), "cp1251") == (TABLE.format(text), 0)


@pytest.mark.parametrize(("name", "encoding"), [("Łódź", "cp1250"), ("Москва", "cp1251"), ("東京駅、", "cp932")])
def test_another_code_page_is_read_when_it_is_named(name, encoding):
    assert read(TABLE.format(name).encode(encoding), encoding) == (TABLE.format(name), 0)


@pytest.mark.parametrize("title", ["BMW-Gleise München", "MZ-Werk Süd"])
def test_a_title_that_starts_like_a_picture_or_a_program_is_text(title):
    text = f"{title}\n{TABLE}"
    assert read(text.encode("cp1252")) == (text, 1)
    assert read(text.encode("cp1252"), "cp1252") == (text, 0)


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (bytes(range(256)), None, "not a text file"),
        (b"K\xf6ln\n", "klingon", "no encoding"),
        (b"K\xf6ln\n", "ascii", "not in"),
    ],
)
def test_what_cannot_be_read_is_refused(data, encoding, cause):
    with pytest.raises(InputError, match=cause):
        read(data, encoding)
