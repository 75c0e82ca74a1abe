"""Sizes and shapes that are refused before anything is spent on them."""

from diopt.errors import InputError
from diopt.series.options import option

MAX_SERIES = 20_000
MAX_VALUES = 1_000_000_000
MAX_FILE_BYTES = 20_000_000_000


def check_size(steps: float, series: int, remedy: str = "use a part of the data") -> None:
    """Refuse more series or more values than the stated limits."""
    if series > MAX_SERIES:
        raise InputError(f"{series:,} series are over the limit of {MAX_SERIES:,}; {remedy}")
    if not steps * series <= MAX_VALUES:
        count = f"{steps:,.0f}" if steps < 1e15 else f"{steps:.1e}"
        raise InputError(
            f"{count} steps of {series:,} series are over the limit of {MAX_VALUES:,} values; "
            f"{remedy}"
        )


def check_orientation(steps: int, longest_trial: int, series: int) -> None:
    """Ask whether a table with far more columns than rows holds a series in each row."""
    if series >= 30 and (series > 4 * steps or series > 25 * longest_trial):
        raise InputError(
            f"the data has {longest_trial:,} steps of {series:,} series: is it transposed? "
            f"If each row is a series, pass {option('layout', 'transposed')}; "
            f"if each row is a step, pass {option('layout', 'wide')}"
        )
