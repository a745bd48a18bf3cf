"""Suggestions among names that a file or a program gave, which may be very many or very long."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from noisyopt.core import checks

LONGEST_COMPARED = 100  # characters: comparing two names can take the cube of their length
MOST_COMPARISONS = 20_000  # more find a misspelling among more names, and delay the message


def quick_suggestion(value: object, options: Iterable[str]) -> str:
    """As ``checks.suggestion``, in bounded time."""
    if len(str(value)) > LONGEST_COMPARED:
        return ""
    return checks.suggestion(value, list(islice(options, MOST_COMPARISONS)))
