"""Times lookups and builds from Python beside other ways to do them, and prints Markdown tables.

Every contender looks up the same keys in the same random order and returns the values. Rounds
are interleaved, and every answer of every round is checked, outside the timing.
"""

import argparse
import filecmp
import gc
import importlib.metadata
import os
import platform
import random
import statistics
import string
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import lmdb
import marisa_trie
import numpy
import pandas
import pyarrow
import pyarrow.csv

import fks


class Contender(NamedTuple):
    name: str
    run: Callable[[], Any]
    expected: list[Any]
    answers: Callable[[Any], list[Any]] = list
    """Brings what `run` returns into the form of `expected`."""
    keys: int = 0
    """How many keys a round handles, if not one for each of `expected`."""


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


def random_strings(rng: numpy.random.Generator, count: int, shortest: int, longest: int) -> Any:
    offsets = numpy.append(0, rng.integers(shortest, longest + 1, count).cumsum())
    alphabet = numpy.frombuffer(string.ascii_letters.encode(), "u1")
    letters = alphabet[rng.integers(len(alphabet), size=offsets[-1], dtype="u1")]
    buffers = [None, pyarrow.py_buffer(offsets), pyarrow.py_buffer(letters)]
    return pyarrow.Array.from_buffers(pyarrow.large_string(), count, buffers)


def random_table(count: int) -> Any:
    """Keys of 8 to 32 letters with values of 8."""
    rng = numpy.random.default_rng(1)
    keys, values = random_strings(rng, count, 8, 32), random_strings(rng, count, 8, 8)
    return pyarrow.table({"key": keys, "value": values})


def write_tsv(table: Any, path: Path) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(table, path, options)


def in_rust(name: str, index: Path, keys: Path, values: Any, stack: ExitStack) -> Contender:
    """The time includes one exchange over a pipe, which is microseconds a round."""
    command = [os.environ["FKS_RUST_BATCH"], str(index), str(keys)]
    pipe = subprocess.PIPE
    child = stack.enter_context(subprocess.Popen(command, 0, stdin=pipe, stdout=pipe))

    def run() -> list[int]:
        assert child.stdin
        assert child.stdout
        child.stdin.write(b"\n")
        return [int(child.stdout.readline())]

    return Contender(name, run, [int(values.sum(dtype="u8"))], keys=len(values))


def column_contenders(count: int, folder: Path, stack: ExitStack) -> list[Contender]:
    """One column of string keys in, and one column of their rows or values out."""
    table, order = random_table(count), numpy.random.default_rng(2).permutation(count)
    column, rows = table["key"].take(order).combine_chunks(), order.tolist()
    values = table["value"].take(order).cast("binary").to_pylist()
    fks.build(folder / "rows.fks", table, key="key", seed=1)
    fks.build(folder / "values.fks", table, key="key", value="value", seed=1)
    to_row: fks.Index = stack.enter_context(fks.Index(folder / "rows.fks"))
    to_value: fks.Index = stack.enter_context(fks.Index(folder / "values.fks"))
    write_tsv(pyarrow.table({"key": column}), keys := folder / "keys")
    words = numpy.frombuffer(b"".join(values), "<u8")

    # pandas is fastest on object arrays, whose strings keep their hashes from round to round.
    strings = column.to_pylist()
    stored = pandas.Index(table["key"].to_pylist(), dtype=object)
    objects = pandas.Index(strings, dtype=object)
    series = pandas.Series(pandas.arrays.ArrowExtensionArray(column))
    # The trie numbers its keys in an order of its own.
    trie = marisa_trie.Trie(strings)
    trie_ids = dict(trie.iteritems())

    def from_arrow(found: Any) -> Any:
        return found.to_pylist()

    return [
        in_rust("Rust `get_many`, rows", folder / "rows.fks", keys, order, stack),
        Contender("fks `get_arrow`, rows", lambda: to_row.get_arrow(column), rows, from_arrow),
        Contender("fks `get_array`, rows", lambda: to_row.get_array(column), rows),
        Contender("fks `get_array`, rows, object keys", lambda: to_row.get_array(objects), rows),
        in_rust("Rust `get_many`, values", folder / "values.fks", keys, words, stack),
        Contender(
            "fks `get_arrow`, values", lambda: to_value.get_arrow(column), values, from_arrow
        ),
        Contender("pandas `get_indexer`, object keys", lambda: stored.get_indexer(objects), rows),
        Contender("pandas `get_indexer`, Arrow keys", lambda: stored.get_indexer(series), rows),
        Contender(
            "marisa-trie `key_id`, str keys",
            lambda: list(map(trie.key_id, strings)),
            [trie_ids[key] for key in strings],
        ),
    ]


def build_contenders(count: int, folder: Path) -> list[Contender]:
    """Both read from memory, use all cores, and must write the same bytes."""
    table, tsv, model = random_table(count), folder / "pairs.tsv", folder / "model.fks"
    write_tsv(table, tsv)
    command = [os.environ["FKS_CLI"], "build", "--quiet", "--seed=1", str(tsv), "-o"]
    subprocess.run([*command, model], check=True)

    def check(_: Any) -> list[bool]:
        same = filecmp.cmp(model, built, shallow=False)
        built.unlink()
        return [same]

    def from_tsv() -> None:
        subprocess.run([*command, built], check=True)

    def from_table() -> None:
        fks.build(built, table, key="key", value="value", seed=1)

    built = folder / "built.fks"
    return [
        Contender("the command, from TSV", from_tsv, [True], check, count),
        Contender("`fks.build`, from an Arrow table", from_table, [True], check, count),
    ]


def time_once(contender: Contender) -> float:
    """Nanoseconds per key."""
    start = time.perf_counter_ns()
    result = contender.run()
    elapsed = time.perf_counter_ns() - start
    if contender.answers(result) != contender.expected:
        raise SystemExit(f"{contender.name}: wrong answers")
    return elapsed / (contender.keys or len(contender.expected))


def race(title: str, contenders: list[Contender], count: int) -> None:
    # The first round, which faults pages in and caches each str's hash, does not count.
    rounds = [list(map(time_once, contenders)) for _ in range(count + 1)][1:]
    print(f"\n| {title} | ns per key, median | fastest round | slowest round |\n|---|--:|--:|--:|")
    for contender, times in zip(contenders, zip(*rounds, strict=True), strict=True):
        figures = (statistics.median(times), min(times), max(times))
        print(f"| {contender.name} | " + " | ".join(f"{ns:,.0f}" for ns in figures) + " |")


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=positive, default=1_000_000, help="default: %(default)s")
    parser.add_argument("--rounds", type=positive, default=5, help="default: %(default)s")
    parser.add_argument("--rows", type=positive, default=10_000_000, help="for the builds")
    parser.add_argument("--only", choices=["objects", "columns", "builds"])
    arguments = parser.parse_args()
    keys, rows, rounds = arguments.keys, arguments.rows, arguments.rounds

    packages = ("lmdb", "marisa-trie", "pandas", "pyarrow")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    print(f"All hits, {rounds} rounds. Python {platform.python_version()}, {versions}.")
    # Collections would tax the contenders that make tuples or views.
    gc.disable()
    for part in [arguments.only] if arguments.only else ["objects", "columns", "builds"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if part == "objects":
                contenders = string_contenders(keys, folder, stack)
                contenders += integer_contenders(keys, folder, stack)
                race(f"lookup of {keys:,} keys", contenders, rounds)
            elif part == "columns":
                race(f"a column of {keys:,} keys", column_contenders(keys, folder, stack), rounds)
            else:
                race(f"build of {rows:,} keys", build_contenders(rows, folder), rounds)


if __name__ == "__main__":
    main()
