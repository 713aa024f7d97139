"""Parquet files. A row's line is its number, counted from 1."""

from typing import Any
from uuid import UUID

import pyarrow as pa
import pyarrow.compute as pc

from ergatic.data.cells.arrays import Cells, as_cells, as_mask, filled_rows
from ergatic.data.files import raw
from ergatic.data.files.raw import RawFile
from ergatic.data.files.readers.grids import as_text
from ergatic.data.files.sheets import Sheet
from ergatic.data.layouts.headers import Layout

_ONE_BY_ONE = (
    pa.types.is_duration,
    pa.types.is_nested,
    pa.types.is_binary,
    pa.types.is_large_binary,
    pa.types.is_fixed_size_binary,
)


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and not content[4:5].isalnum()


def read_parquet(file: RawFile, layout: Layout) -> list[Sheet]:
    import pyarrow.parquet

    try:
        source = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content))
        about = source.metadata
        if about.num_rows > raw.MOST_ROWS:
            raise raw.too_many_rows(file.name)
        if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > raw.MOST_BYTES:
            raise raw.too_large(file.name, raw.MOST_BYTES)
        table = source.read()
        table.validate(full=True)
        columns = [_column_text(column.combine_chunks()) for column in table.columns]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise raw.damaged(file.name, "a Parquet file", error) from None
    rows = filled_rows(columns, table.num_rows)
    cells = {i: column if len(rows) == len(column) else column.take(rows) for i, column in enumerate(columns)}
    typed = {i for i, held in enumerate(table.schema.types) if pa.types.is_floating(held) or pa.types.is_decimal(held)}
    return [Sheet(file.name, layout.match(table.schema.names), cells, rows + 1, typed=typed)]


def _column_text(column: Any) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column.type, pa.BaseExtensionType):  # Such as a UUID.
        column = column.storage
    if pa.types.is_fixed_size_binary(column.type) and column.type.byte_width == 16:
        return as_cells(str(UUID(bytes=value)) if value else "" for value in column.to_pylist())
    if pa.types.is_timestamp(column.type):
        if column.type.tz:
            plain = column.cast(pa.timestamp(column.type.unit)).cast(pa.string())
            column = pc.binary_join_element_wise(plain, "Z", "")
        elif not as_mask(pc.not_equal(pc.floor_temporal(column, unit="day"), column)).any():
            column = column.cast(pa.date32())
    elif any(is_of(column.type) for is_of in _ONE_BY_ONE):
        values = column.to_pylist()
        return as_cells(v.decode(errors="replace") if isinstance(v, bytes) else as_text(v) for v in values)
    elif pa.types.is_floating(column.type):
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e18))
        digits = pc.if_else(whole, column, None).cast(pa.int64()).cast(pa.string())
        column = pc.if_else(pc.is_nan(column), None, pc.coalesce(digits, column.cast(pa.string())))
    return column.cast(pa.large_string()).fill_null("")
