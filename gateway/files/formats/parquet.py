"""Reads a Parquet file's flat columns."""

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

from gateway import Problem
from gateway.files.packing import check_size

_ROWS_AT_ONCE = 8_192


def require_pyarrow() -> None:
    """It is too large to install for everyone."""
    try:
        import pyarrow.parquet  # noqa: F401
    except ImportError:
        raise Problem("Parquet needs pyarrow, the extra raes[parquet]: run pip install pyarrow") from None


def as_csv(file: BinaryIO, max_bytes: int) -> Iterator[str]:
    require_pyarrow()
    import pyarrow

    try:
        for number, batch in enumerate(_batches(file, max_bytes)):
            yield _lines(batch, has_header=not number)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise Problem(f"this Parquet file cannot be read: {error}") from None


def _batches(file: BinaryIO, max_bytes: int) -> Iterator[Any]:
    import pyarrow
    from pyarrow import compute, parquet, types

    found = parquet.ParquetFile(file)
    facts = found.metadata
    fields = [field for field in found.schema_arrow if not types.is_nested(field.type)]
    size = sum(facts.row_group(number).total_byte_size for number in range(facts.num_row_groups))
    check_size(max(size, facts.num_rows * len(fields)), max_bytes)
    if not facts.num_rows:
        yield pyarrow.schema(fields).empty_table()
    # Text stays in its dictionary until it is measured, since every row can repeat one long value.
    texts = [column.path for column in found.schema if column.physical_type == "BYTE_ARRAY"]
    found, size = parquet.ParquetFile(file, read_dictionary=texts), 0
    for batch in found.iter_batches(_ROWS_AT_ONCE, columns=[field.name for field in fields]):
        for column in batch.columns:
            if types.is_dictionary(column.type) and not types.is_primitive(column.type.value_type):
                size += (
                    compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0
                )
        check_size(size, max_bytes)
        yield batch


def _lines(batch: Any, has_header: bool) -> str:
    import pyarrow
    from pyarrow import compute, csv

    # A line for each row, whatever its text holds.
    columns = [compute.replace_substring_regex(_as_text(column), "[\r\n]", " ") for column in batch.columns]
    text = io.BytesIO()
    csv.write_csv(
        pyarrow.table(columns, batch.schema.names), text, csv.WriteOptions(include_header=has_header)
    )
    return text.getvalue().decode(errors="replace")


def _as_text(column: Any) -> Any:
    """A column that is not text or a number, such as one of raw bytes, is left empty."""
    import pyarrow

    try:
        return column.cast(pyarrow.string())
    except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
        return pyarrow.nulls(len(column), pyarrow.string())
