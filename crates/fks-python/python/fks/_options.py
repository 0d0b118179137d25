"""The options that every build has."""

import operator
import os
import re
from dataclasses import dataclass, field
from typing import Literal

StrPath = str | os.PathLike[str]
KeyType = Literal["bytes", "u64", "i64", "hex"]
ValueType = Literal["bytes", "u64", "i64", "f64", "row", "id", "none"]
OnDuplicate = Literal["error", "first", "last", "all"]


@dataclass(frozen=True, kw_only=True)
class Options:
    key_type: KeyType | None = None
    value_type: ValueType | None = None
    on_duplicate: OnDuplicate = "error"
    compress: bool | None = None
    align: int | None = None
    next_id: int | None = None
    min_keys: int = 0
    metadata: dict[str, str] = field(default_factory=dict)
    format_version: int | None = None
    shards: int | None = None
    shard: tuple[int, int, int] | None = None
    """The data set, number and count of a shard that is built alone."""
    seed: int | None = None
    memory: int | None = None
    threads: int | None = None
    tmp_dir: StrPath | None = None

    def __post_init__(self) -> None:
        for name, text in self.metadata.items():
            if not isinstance(name, str) or not isinstance(text, str):
                raise TypeError(f"metadata must map str to str, not {name!r} to {text!r}")
            if not name or "=" in name:
                raise ValueError(
                    f"a name in metadata must not be empty or have '=', as {name!r} does"
                )
        check_range("align", self.align, 1, 64)
        check_range("min_keys", self.min_keys, 0, 2**64 - 1)
        check_range("format_version", self.format_version, 1, 2**32 - 1)
        check_range("seed", self.seed, 0, 2**64 - 1)
        check_range("memory", self.memory, 1, 2**64 - 1)
        check_range("threads", self.threads, 1, 2**16)


def check_range(name: str, number: int | None, low: int, high: int) -> None:
    if number is None:
        return
    if not hasattr(number, "__index__"):
        raise TypeError(f"{name} must be an int, not {type(number).__name__}")
    if not low <= operator.index(number) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {number}")


def size_in_bytes(size: int | str | None) -> int | None:
    """Reads sizes as the command line does: "256M" is 256 MiB."""
    if not isinstance(size, str):
        return size
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *(?:([KMGT])I?)?B?", size.strip().upper())
    if not match:
        raise ValueError(f"memory must be a number of bytes or a size like '256M', not {size!r}")
    return int(float(match[1]) * (1 << 10 * " KMGT".index(match[2] or " ")))


def absolute(path: StrPath) -> str:
    """The items may be a generator that changes the working directory. A trailing slash stays."""
    return os.fspath(path) if os.path.isabs(path) else os.path.join(os.getcwd(), path)


def spill_dir(output: StrPath) -> str:
    """Beside the index. The system's own place is often in memory, which a spill should spare."""
    target = os.path.realpath(output)
    return target if os.path.isdir(target) else os.path.dirname(target)
