"""Times lookups from Python beside the `lmdb` package and a dict, and prints a Markdown table.

Every contender looks up the same keys in the same random order and returns a list of the values.
Rounds are interleaved, and every answer of every round is checked, outside the timing.
"""

import argparse
import gc
import platform
import random
import statistics
import string
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import lmdb
import numpy

import fks


class Contender(NamedTuple):
    name: str
    run: Callable[[], Any]
    expected: list[Any]
    answers: Callable[[Any], list[Any]] = list
    """Brings what `run` returns into the form of `expected`."""


def loop(name: str, get: Callable[[Any], Any], keys: list[Any], expected: list[Any]) -> Contender:
    # Each gets code of its own, or the interpreter would specialise one call for all in turn.
    code = compile("lambda: [get(key) for key in keys]", name, "eval")
    return Contender(name, eval(code, {"get": get, "keys": keys}), expected)


def open_lmdb(path: Path, pairs: dict[str, bytes], stack: ExitStack) -> Any:
    """Full pages, from an append in key order, and no lock file."""
    size = 256 * len(pairs) + (1 << 20)
    with lmdb.open(str(path), map_size=size) as writer, writer.begin(write=True) as transaction:
        encoded = sorted((key.encode(), value) for key, value in pairs.items())
        transaction.cursor().putmulti(encoded, append=True)
    return stack.enter_context(lmdb.open(str(path), readonly=True, lock=False))


def string_contenders(count: int, folder: Path, stack: ExitStack) -> list[Contender]:
    """Keys of 8 to 32 bytes with values of 8."""
    rng = random.Random(1)
    pairs: dict[str, bytes] = {}
    while len(pairs) < count:
        pairs["".join(rng.choices(string.ascii_letters, k=rng.randint(8, 32)))] = rng.randbytes(8)
    own = rng.sample(list(pairs), count)
    values = [pairs[key] for key in own]
    # Keys that come from outside are equal to the stored ones, but are other objects.
    encoded = [key.encode() for key in own]
    keys = [key.decode() for key in encoded]

    fks.build(folder / "strings.fks", pairs, seed=1)
    index: fks.Index = stack.enter_context(fks.Index(folder / "strings.fks"))
    environment = open_lmdb(folder / "lmdb", pairs, stack)
    copies = stack.enter_context(environment.begin())
    views = stack.enter_context(environment.begin(buffers=True))
    cursor = copies.cursor()

    def second(found: Iterable[tuple[bytes, bytes]]) -> list[bytes]:
        return [value for _, value in found]

    return [
        loop("fks `get`, str keys", index.get, keys, values),
        loop("fks `get`, bytes keys", index.get, encoded, values),
        Contender("fks `index[key]`, str keys", lambda: [index[key] for key in keys], values),
        Contender("fks `get_many`, str keys", lambda: index.get_many(keys), values),
        loop("lmdb `get`, bytes keys, one transaction", copies.get, encoded, values),
        loop("lmdb `get`, the same with `buffers=True`", views.get, encoded, values),
        loop("lmdb cursor `get`", cursor.get, encoded, values),
        Contender("lmdb cursor `getmulti`", lambda: cursor.getmulti(encoded), values, second),
        Contender("dict `d[key]`, equal str keys", lambda: [pairs[key] for key in keys], values),
        Contender("dict `d[key]`, its own key objects", lambda: [pairs[k] for k in own], values),
        Contender("dict `map(d.get, keys)`, equal", lambda: list(map(pairs.get, keys)), values),
    ]


def integer_contenders(count: int, folder: Path, stack: ExitStack) -> list[Contender]:
    """Random 63-bit keys with their row numbers."""
    rng = numpy.random.default_rng(1)
    stored = rng.choice(2**63 - 1, count, replace=False)
    order = rng.permutation(count)
    array = stored[order]
    keys, rows = array.tolist(), order.tolist()
    pairs = {key: row for row, key in enumerate(stored.tolist())}
    fks.build(folder / "integers.fks", stored, seed=1)
    index: fks.Index = stack.enter_context(fks.Index(folder / "integers.fks"))
    return [
        loop("fks `get`, int keys", index.get, keys, rows),
        Contender("fks `get_many`, NumPy keys", lambda: index.get_many(array), rows),
        Contender("fks `get_array`, NumPy keys", lambda: index.get_array(array), rows),
        Contender("dict `d[key]`, int keys", lambda: [pairs[key] for key in keys], rows),
    ]


def time_once(contender: Contender) -> float:
    """Nanoseconds per key."""
    start = time.perf_counter_ns()
    result = contender.run()
    elapsed = time.perf_counter_ns() - start
    if contender.answers(result) != contender.expected:
        raise SystemExit(f"{contender.name}: wrong answers")
    return elapsed / len(contender.expected)


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=positive, default=1_000_000, help="default: %(default)s")
    parser.add_argument("--rounds", type=positive, default=5, help="default: %(default)s")
    arguments = parser.parse_args()

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        contenders = string_contenders(arguments.keys, folder, stack)
        contenders += integer_contenders(arguments.keys, folder, stack)
        # Collections would tax the contenders that make tuples or views.
        gc.disable()
        # The first round, which faults pages in and caches each str's hash, does not count.
        rounds = [list(map(time_once, contenders)) for _ in range(arguments.rounds + 1)][1:]

    print(
        f"{arguments.keys:,} keys, all hits, {arguments.rounds} rounds. "
        f"Python {platform.python_version()}, lmdb {lmdb.__version__}.\n"
    )
    print("| lookup | ns per key, median | fastest round | slowest round |\n|---|--:|--:|--:|")
    for contender, times in zip(contenders, zip(*rounds, strict=True), strict=True):
        figures = (statistics.median(times), min(times), max(times))
        print(f"| {contender.name} | " + " | ".join(f"{ns:,.0f}" for ns in figures) + " |")


if __name__ == "__main__":
    main()
