"""What the user has told us about a file. Whatever is left open is worked out from the file."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Hints:
    design: tuple[str, ...] = ()
    value: str | None = None
    ignore: tuple[str, ...] = ()
    wide: bool = False
    header_row: int | None = None  # 0 for a table with no header
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    match_case: bool = False

    def __post_init__(self) -> None:
        if self.wide and (self.design or self.value):
            raise ValueError("--design and --value are for long tables: leave them out, or --wide")
