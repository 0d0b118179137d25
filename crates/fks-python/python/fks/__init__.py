"""Static key-value files with exact, worst-case O(1) lookups, read in place from a memory map.

>>> fks.build("fruit.fks", {"apple": "red", "lime": "green"}).keys
2
>>> with fks.Index("fruit.fks", text=True) as fruit:
...     fruit["apple"], fruit.get_many(["lime", "turnip"])
('red', ['green', None])

`fks.spark`, which needs the extra `spark`, builds shards on a cluster.
"""

from collections.abc import Mapping as _Mapping

from fks._build import Report, build
from fks._native import DuplicateKeyError, FormatError, Index, OtherShardError, shard_of
from fks._native import __version__ as __version__

__all__ = [
    "DuplicateKeyError",
    "FormatError",
    "Index",
    "OtherShardError",
    "Report",
    "build",
    "shard_of",
]

# A subclass of both would lose the interpreter's fast path for calls of `get`.
_Mapping.register(Index)
