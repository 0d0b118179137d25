"""Brings other libraries' tables and columns into the forms that the compiled half reads.

A library is imported only when the caller's data needs it.
"""

import importlib
import importlib.util
import sys
from collections.abc import Hashable, Iterable, Iterator, Sized
from typing import Any

# pandas columns are converted this many rows at a time, while earlier rows are being inserted.
_ROWS_PER_PART = 1 << 18
# polars exports these types in forms that are not keys, though their Python objects can be.
_POLARS_OBJECTS = ("Object", "Boolean", "Int128", "UInt128")


def is_a(thing: object, module: str, name: str) -> bool:
    """`isinstance`, without importing the class's module."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(thing, kind)


def is_arrow(thing: object) -> bool:
    if is_a(thing, "polars", "Series") and str(getattr(thing, "dtype", "")) in _POLARS_OBJECTS:
        return False
    return hasattr(thing, "__arrow_c_stream__") or hasattr(thing, "__arrow_c_array__")


def has_pyarrow() -> bool:
    return importlib.util.find_spec("pyarrow") is not None


def need(module: str, purpose: str) -> Any:
    """Imports a module of pyarrow, which fks does not install by default."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        error.add_note(f"{purpose} needs pyarrow: pip install pyarrow")
        raise


def key_column(keys: Any) -> Any:
    """A batch's keys as a NumPy array of integers, Arrow data, or a list with None for each null.

    What is none of these comes back as it is, or as an iterator.
    """
    if is_a(keys, "numpy", "ndarray"):
        if keys.ndim != 1 or keys.dtype.kind not in "OSTU" or hasattr(keys, "mask"):
            return keys
        return _without_missing(keys.tolist()) if keys.dtype.kind in "OT" else keys.tolist()
    if is_a(keys, "polars", "Series"):
        return keys if is_arrow(keys) else keys.to_list()
    if not type(keys).__module__.startswith("pandas"):
        return keys
    column = sys.modules["pandas"].Series(keys, copy=False)
    is_numpy = is_a(column.dtype, "numpy", "dtype")
    if is_numpy and column.dtype.kind in "iu":
        return column.to_numpy()
    holds = getattr(column.dtype, "categories", column).dtype
    if not is_numpy and holds.kind != "b" and has_pyarrow():
        pyarrow = importlib.import_module("pyarrow")
        try:
            return pyarrow.array(column)
        except (pyarrow.ArrowException, OverflowError):
            pass  # Categories of mixed types are looked up one by one.
    return column.to_numpy(dtype=object, na_value=None).tolist()


def _without_missing(keys: list[Any]) -> list[Any]:
    """Replaces the other spellings of a null, NaN and `pandas.NA`, by None."""
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    if set(map(type, keys)) <= {str, bytes, int, type(None)}:
        return keys
    return [None if k is missing or (isinstance(k, float) and k != k) else k for k in keys]


def keys_with_rows(keys: Any, array: Any) -> Iterator[tuple[Any, bytes]]:
    """Pairs each key with the bytes of its row of a NumPy array, which may be a memory map."""
    if array.dtype.hasobject or array.ndim != (1 if array.dtype.names else 2):
        raise TypeError(
            "value= must be a 2-D array of numbers or a 1-D array of structs, not "
            f"{array.ndim}-D of {array.dtype}; reshape it, or pass zip(keys, values)"
        )
    if isinstance(keys, set | frozenset):
        raise TypeError("a set has no order by which to match the rows of value=; pass a list")
    if isinstance(keys, Sized) and len(keys) != len(array):
        raise ValueError(f"there are {len(keys)} keys, but value= has {len(array)} rows")
    keys = keys.to_pylist() if hasattr(keys, "to_pylist") else keys
    return zip(keys, (row.tobytes() for row in array), strict=True)


def check_columns(wanted: Iterable[Hashable], present: Iterable[Hashable]) -> None:
    names = list(present)
    for name in wanted:
        if name not in names:
            raise ValueError(f"there is no column {name!r}; the columns are {names}")
        if names.count(name) > 1:
            raise ValueError(f"several columns are named {name!r}; rename one")


def pandas_columns(frame: Any, names: list[Hashable]) -> list[Any]:
    """The Series with these names. A name may also be that of a level of the frame's index."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    check_columns(names, [*frame.columns, *levels])
    return [
        frame.index.get_level_values(name).to_series() if name in levels else frame[name]
        for name in names
    ]


def pandas_parts(columns: dict[str, Any]) -> Iterator[Any]:
    """Series of equal length as Arrow tables."""
    pyarrow = importlib.import_module("pyarrow")

    def convert(name: str, rows: Any) -> Any:
        # Among floats NaN is a value. Elsewhere it is how pandas spells a null.
        is_float = is_a(rows.dtype, "numpy", "dtype") and rows.dtype.kind == "f"
        try:
            return pyarrow.array(rows, from_pandas=not is_float)
        except OverflowError:
            return pyarrow.array(rows, pyarrow.uint64(), from_pandas=True)
        except (pyarrow.ArrowInvalid, pyarrow.ArrowTypeError) as error:
            raise TypeError(f"column {name!r} must have one type throughout: {error}") from None

    count = len(next(iter(columns.values())))
    for start in range(0, max(count, 1), _ROWS_PER_PART):
        rows = slice(start, start + _ROWS_PER_PART)
        yield pyarrow.table({name: convert(name, it.iloc[rows]) for name, it in columns.items()})


def dataset_parts(dataset: Any, names: list[str]) -> Iterator[Any]:
    """The named columns of a pyarrow Dataset, in the order of its files.

    Parquet is read a row group at a time, since a scan of the whole would read far ahead.
    """
    check_columns(names, dataset.schema.names)
    yield dataset.schema.empty_table()
    try:
        fragments = dataset.get_fragments()
    except ValueError:
        # A dataset with a filter does not give out its files.
        yield from dataset.to_batches(columns=names)
        return
    for fragment in fragments:
        is_parquet = hasattr(fragment, "split_by_row_group")
        for group in fragment.split_by_row_group() if is_parquet else [fragment]:
            yield from group.to_batches(schema=dataset.schema, columns=names)
