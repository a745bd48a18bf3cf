"""A result's fields as plain data, and as a table of pandas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from noisyopt.sampling.encoding import json_form


def as_plain(value: Any) -> Any:
    """Dicts, lists, numbers and text, and nothing else. NaN and the infinities stay."""
    return json_form(value, non_finite=float)


def as_frame(columns: Mapping[str, Any]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas: pip install pandas") from None
    return pandas.DataFrame(columns)
