"""Decides how to read what a build was given."""

import errno
import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from fks import _native, _tables
from fks._options import StrPath, ValueType
from fks._tables import is_a


class Items(NamedTuple):
    """Python objects: keys, or pairs of key and value."""

    items: Iterable[Any]
    value_type: ValueType | None = None
    """The type of values that the container implies."""


class Names(NamedTuple):
    key: str | None
    value: str | None


class Table(NamedTuple):
    """Objects that offer Arrow data, to be read one after the other."""

    parts: Iterable[Any]
    names: Names


class KeyFiles(NamedTuple):
    """Files for the command's own readers."""

    paths: list[Path]
    options: dict[str, Any]
    """The command's input options, by their names in Python."""


Source = Items | Table
"""What the compiled half reads by itself."""


class _NoSuchFile(FileNotFoundError, TypeError):
    """A str that names no file may as well be one key, given where many were expected."""


def choose(
    items: Any,
    key: Hashable,
    value: Any,
    value_type: ValueType | None,
    file_options: dict[str, Any],
) -> Source | KeyFiles:
    if isinstance(items, bytes | bytearray):
        raise TypeError(f"items must be many keys or pairs, not one {type(items).__name__}")
    paths = _paths(items)
    if is_a(value, "numpy", "ndarray"):
        if paths or file_options or key is not None or _is_table(items):
            raise TypeError("with an array as value=, items must be the keys, such as table[key]")
        return Items(_tables.keys_with_rows(items, value), "bytes")
    if paths:
        if not all(map(_is_parquet, paths)):
            return KeyFiles(paths, {"key": key, "value": value, **file_options})
        datasets = _tables.need("pyarrow.dataset", "Parquet")
        items = datasets.dataset(paths if len(paths) > 1 else paths[0], partitioning="hive")
    if file_options:
        raise TypeError(
            f"unexpected argument {next(iter(file_options))!r}; only key files take more options"
        )
    if key is not None:
        return _table(items, key, value)
    if value is not None or _is_table(items):
        raise TypeError(
            "name the table's columns with key= and value=, or pass zip(table[key], table[value]); "
            "fks.spark.build takes a Spark DataFrame"
        )
    if isinstance(items, _native.Index) and items.is_multimap and value_type != "none":
        return Items((key, value) for key in items for value in items.get_all(key))
    if isinstance(items, Mapping):
        return Items(items.keys() if value_type == "none" else items.items())
    if isinstance(items, set | frozenset):
        # A set has no order to number rows by.
        has_pairs = any(isinstance(item, tuple) for item in islice(items, 1))
        return Items(items, None if has_pairs else "none")
    if is_a(items, "pandas", "Series"):
        if value_type != "none":
            _warn_of_lost_index(items)
    elif _tables.is_arrow(items):
        return Table([items], Names(None, None))
    return Items(items)


def _is_table(items: object) -> bool:
    # The class is asked first, since some tables run a query to list their columns.
    return any(hasattr(it, name) for it in (type(items), items) for name in ("columns", "schema"))


def _paths(items: Any) -> list[Path]:
    """The files that `items` names, if any. In a list a str is a key, so only Paths are files."""
    if isinstance(items, str | os.PathLike):
        items = [items]
    elif not (isinstance(items, list | tuple) and items and isinstance(items[0], os.PathLike)):
        return []
    for item in items:
        if not os.path.exists(item):
            hint = " (items must be a file or many keys, not one str)" * isinstance(item, str)
            raise _NoSuchFile(errno.ENOENT, f"No such file{hint}", os.fspath(item))
    return [Path(item).absolute() for item in items]


def starts_with(path: StrPath, signature: bytes) -> bool:
    """Only a regular file is opened, since a pipe can be read just once."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(signature)) == signature


def _is_parquet(path: Path) -> bool:
    if path.is_dir():
        return not (path / _native.MANIFEST).exists()
    # A text file may start with the same letters, but no control character follows them there.
    return starts_with(path, b"PAR1\x15") or path.suffix == ".parquet"


def _table(table: Any, key: Hashable, value: Hashable) -> Source:
    wanted = [key] if value is None else [key, value]
    names = Names(str(key), None if value is None else str(value))
    distinct = list(dict.fromkeys(map(str, wanted)))
    if is_a(table, "pandas", "DataFrame"):
        columns = _tables.pandas_columns(table, wanted)
        if not _tables.has_pyarrow():
            return _zipped(columns)
        return Table(_tables.pandas_parts(dict(zip(map(str, wanted), columns, strict=True))), names)
    if is_a(table, "polars", "DataFrame"):
        _tables.check_columns(wanted, table.columns)
        columns = [table.get_column(name) for name in wanted]
        if not all(map(_tables.is_arrow, columns)):
            return _zipped(columns)
        return Table([table[distinct]], names)
    if is_a(table, "pyarrow.dataset", "Dataset"):
        return Table(_tables.dataset_parts(table, distinct), names)
    if is_a(table, "pandas", "Series"):
        raise TypeError("key= and value= name the columns of a table; pass series.reset_index()")
    if _tables.is_arrow(table):
        return Table([table], names)
    raise TypeError(
        f"key= and value= name the columns of a table or a file, not of a {type(table).__name__}; "
        "collect a lazy table first, and give a Spark DataFrame to fks.spark.build"
    )


def _zipped(columns: list[Any]) -> Items:
    return Items(zip(*columns, strict=True) if len(columns) > 1 else iter(columns[0]))


def _warn_of_lost_index(series: Any) -> None:
    positions = sys.modules["pandas"].RangeIndex(len(series))
    if series.index.name is None and series.index.equals(positions):
        return
    warnings.warn(
        "the values of this Series become the keys, and its index is ignored; pass series.items() "
        "to map the index to the values, or series.to_numpy() if the values are the keys",
        stacklevel=4,
    )
