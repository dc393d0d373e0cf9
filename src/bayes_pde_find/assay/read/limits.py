"""How large a table may be. `Ensemble` has a limit of its own."""

from ...errors import InputError

MAX_TABLE_VALUES = 30_000_000  # a table takes far more memory for each value than an array
MAX_TEXT_BYTES = 500_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # unpacked
MAX_SHEET_CELLS = 100_000_000
MAX_COLUMNS = 16_384  # as in Excel
HEADER_WITHIN = 100  # rows


def check_table_size(values: int) -> None:
    """Refuse a table with this many rows, or densities."""
    if values > MAX_TABLE_VALUES:
        raise InputError(
            f"a table of {values:,} values is over the limit of {MAX_TABLE_VALUES:,}. "
            "Save the arrays u, t and x as .npz"
        )
