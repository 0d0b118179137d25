"""Static key-value files with exact, worst-case O(1) lookups, read in place from a memory map.

>>> fks.build("fruit.fks", {"apple": "red", "lime": "green"}).keys
2
>>> with fks.Index("fruit.fks", text=True) as fruit:
...     fruit["apple"], fruit.get_many(["lime", "turnip"])
('red', ['green', None])

`fks.spark`, which needs the extra `spark`, builds shards on a cluster.
"""

import importlib as _importlib
import typing as _typing
from collections.abc import Mapping as _Mapping

from fks._build import Report, build
from fks._native import (
    DuplicateKeyError,
    FormatError,
    Index,
    OtherShardError,
    RejectedError,
    shard_of,
)
from fks._native import __version__ as __version__

__all__ = [
    "DuplicateKeyError",
    "FormatError",
    "Index",
    "OtherShardError",
    "RejectedError",
    "Reloading",
    "Report",
    "UpdateReport",
    "Watcher",
    "build",
    "fetch",
    "shard_of",
    "update",
]

# Index is registered rather than derived from Mapping, because calls of `get` on a Python subclass
# would be slower.
_Mapping.register(Index)

if _typing.TYPE_CHECKING:
    from fks._fetch import fetch
    from fks._reloading import Reloading, Watcher
    from fks._update import UpdateReport, update
else:
    # These need much of the standard library, which would slow every start of the command.
    _LAZY = {
        "fetch": "_fetch",
        "Reloading": "_reloading",
        "Watcher": "_reloading",
        "update": "_update",
        "UpdateReport": "_update",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'fks' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"fks.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *_LAZY]
