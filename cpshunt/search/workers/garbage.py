"""A search makes millions of small objects and hardly a cycle, so the collector would waste up to a fifth of it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

ALLOCATIONS = 100_000  # between two collections


@contextmanager
def seldom_collected() -> Iterator[None]:
    first, *others = gc.get_threshold()
    raised = 0 < first < ALLOCATIONS  # else another search has done so, or the program has its own wishes
    if raised:
        gc.set_threshold(ALLOCATIONS, *others)
    try:
        yield
    finally:
        if raised:
            gc.set_threshold(first, *others)
