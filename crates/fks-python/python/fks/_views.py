"""The parts of the Mapping protocol that `Index` leaves to Python."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any

from fks._native import Index


class Keys(KeysView[Any]):
    pass


class Values(ValuesView[Any]):
    _mapping: Index

    def __iter__(self) -> Iterator[Any]:
        return self._mapping._iter_values()


class Items(ItemsView[Any, Any]):
    _mapping: Index

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return self._mapping._iter_items()


def equal(index: Index, other: object) -> Any:
    """Compares as two dicts would, without making them."""
    if not isinstance(other, Mapping):
        return NotImplemented
    if len(index) != len(other):
        return False
    absent = object()
    try:
        return all(other.get(key, absent) == value for key, value in index.items())
    except TypeError:
        # The other is an index with keys of another type.
        return False
