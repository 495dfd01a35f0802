"""Ways to damage a valid file."""

from hypothesis import strategies as st


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def misspellings(key):
    at = st.integers(0, len(key) - 1)
    return st.one_of(
        at.map(lambda i: key[:i] + key[i + 1 :]),
        at.map(lambda i: key[:i] + key[i] + key[i:]),
        st.sampled_from([key.upper(), f" {key}", f"{key}2"]),
        st.text("abcxyz", min_size=1, max_size=8),
    )
