"""The options that every build has."""

import operator
import os
import re
from dataclasses import dataclass
from typing import Literal

StrPath = str | os.PathLike[str]
KeyType = Literal["bytes", "u64", "hex"]
ValueType = Literal["bytes", "u64", "row", "none"]
OnDuplicate = Literal["error", "first", "last"]


@dataclass(frozen=True, kw_only=True)
class Options:
    key_type: KeyType | None
    value_type: ValueType | None
    on_duplicate: OnDuplicate
    seed: int | None
    memory: int | None
    threads: int | None
    tmp_dir: StrPath | None

    def __post_init__(self) -> None:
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
