"""A table that can be read in several ways is refused, with the options that give each way."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from noisyopt.tables.grid import quoted
from noisyopt.tables.hints import Option

_MOST_SHOWN = 8
MOST_TRIED = 16  # for each question: more finds a reading among more columns, and delays it
_DEEPEST = 2  # further questions that are answered in advance


@dataclass(frozen=True)
class Choice:
    condition: str  # to follow "if"
    options: tuple[Option, ...]
    designs: Sequence[str] = ()

    def __str__(self) -> str:
        some = ", ".join(map(quoted, self.designs[:3]))
        more = f" and {len(self.designs) - 3:,} more" * (len(self.designs) > 3)
        compared = f", to compare {some}{more}" * bool(some)
        return f"If {self.condition}{compared}:\n    {typed(*self.options)}"


def typed(*options: Option) -> str:
    """As they must be typed in a shell."""
    return shlex.join(part for option in options for part in option if part is not None)


class Question(ValueError):
    """``otherwise`` is what to say if none of the choices gives a ranking."""

    def __init__(self, doubt: str, choices: Sequence[Choice], otherwise: str) -> None:
        super().__init__(doubt)
        self.doubt, self.choices, self.otherwise = doubt, choices, otherwise

    def __str__(self) -> str:
        if not self.choices:
            return self.otherwise
        lines = [f"  {choice}" for choice in self.choices[:_MOST_SHOWN]]
        lines += ["  There are more of these kinds."] * (len(self.choices) > _MOST_SHOWN)
        return "\n".join([f"{self.doubt}. Add the options that fit.", *lines])

    def tried(self, designs_with: Callable[[tuple[Option, ...]], Sequence[str]]) -> Question:
        """With only the choices that end in a ranking, and the options that they go on to need."""
        working: dict[frozenset[Option], Choice] = {}
        for choice in _working(self.choices, designs_with, _DEEPEST):
            working.setdefault(frozenset(choice.options), choice)
            if len(working) > _MOST_SHOWN:
                break
        return Question(self.doubt, list(working.values()), self.otherwise)


class NothingToRank(ValueError):
    """The table was understood, and holds too few designs or runs."""


def _working(
    choices: Sequence[Choice],
    designs_with: Callable[[tuple[Option, ...]], Sequence[str]],
    depth: int,
) -> Iterator[Choice]:
    for choice in islice(choices, MOST_TRIED):
        try:
            yield replace(choice, designs=designs_with(choice.options))
        except Question as further:
            both = [
                Choice(f"{choice.condition}, and {each.condition}", choice.options + each.options)
                for each in further.choices
            ]
            yield from _working(both, designs_with, depth - 1) if depth else [choice]
        except NothingToRank:
            continue
        except ValueError:  # such as a mistyped cell, of which the user will be told next
            yield choice
