"""Apache Parquet files."""

import io

from tbwiv_core.data.limits import check_bytes, check_shape
from tbwiv_core.data.reading.formats.file import File, Sheets
from tbwiv_core.data.reading.table import Table


def sheets(file: File) -> Sheets:
    return {"": lambda: _table(file)}


def _table(file: File) -> Table:
    """Read a Parquet file, once its metadata show that it is within the limits."""
    from pyarrow import parquet

    metadata = parquet.read_metadata(io.BytesIO(file.content))
    check_shape(file.name, metadata.num_rows, metadata.num_columns)
    size = sum(
        metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups)
    )
    check_bytes(file.name, size, unpacked=True)
    # Text comes as categories, so that its size is known before it is spelt out.
    reader = parquet.ParquetFile(io.BytesIO(file.content), read_dictionary=metadata.schema.names)
    frame = reader.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return Table.from_frame(frame, file.name)
