"""What the user has told us about a file. Whatever is left open is worked out from the file."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Advice:
    """What messages tell the user to do about a file. By default, to give a flag."""

    other_encoding: str = "it needs --encoding"
    wrong_encoding: str = "give the right --encoding"
    code_page: str = "give --encoding, such as cp1250, cp1251 or cp932"
    sheet: str = "give --sheet, one of"
    no_table: str = "give --delimiter or --header-row"
    header: str = "give --header-row {row} if it is the header, or --header-row 0 if there is none"
    other_mark: str = "give --decimal"
    either_mark: str = "give --decimal . or --decimal ,"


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
    advice: Advice = field(default_factory=Advice)

    def __post_init__(self) -> None:
        if self.wide and (self.design or self.value):
            raise ValueError("--design and --value are for long tables: leave them out, or --wide")
