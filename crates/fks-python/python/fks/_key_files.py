"""Builds from key files by running the command's own code, so that both follow the same rules."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fks import _native
from fks._options import Options, StrPath
from fks._sources import KeyFiles, starts_with

_SPELLING = "An option of the command, such as --skip-lines N, is here the argument skip_lines=N."


def build(path: StrPath, source: KeyFiles, options: Options) -> dict[str, int]:
    # The command reports these as text. Found here, they raise OSError as they do for other input.
    _native.check_output(path, options.shards is not None)
    for file in filter(Path.is_file, source.paths):
        file.open("rb").close()
    if starts_with(source.paths[0], _native.MAGIC) and _holds_other_data(path):
        raise ValueError(
            f"{os.fspath(path)!r} is not an index, and would be replaced by a copy of one; "
            "the path of the index comes first, and then the input"
        )

    flags = [*_flags({"output": path, **_stored(options)}), *_flags(source.options)]
    doubts: list[str] = []
    try:
        arguments = ["fks", "build", *flags, "--", *map(str, source.paths)]
        return _native.run_build(arguments, doubts.append)
    except ValueError as error:
        if "--" in str(error):
            error.add_note(_SPELLING)
        raise
    finally:
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)


def _holds_other_data(path: StrPath) -> bool:
    is_filled = os.path.isfile(path) and os.path.getsize(path) > 0
    return is_filled and not starts_with(path, _native.MAGIC)


def _stored(options: Options) -> dict[str, Any]:
    """The command's names for `options`."""
    same = ["key_type", "compress", "align", "format_version", "shards"]
    same += ["seed", "memory", "threads", "tmp_dir"]
    named = {name: getattr(options, name) for name in same}
    named["meta"] = [f"{name}={text}" for name, text in options.metadata.items()]
    named["min_keys"] = options.min_keys or None
    if options.on_duplicate != "error":
        named["on_duplicate"] = options.on_duplicate
    if flag := {"row": "rows", "id": "ids", "none": "set"}.get(options.value_type or ""):
        return {**named, flag: True}
    return {**named, "value_type": options.value_type}


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for name, setting in options.items():
        flag = "--" + name.replace("_", "-")
        for one in setting if isinstance(setting, list | tuple) else [setting]:
            if one is True:
                yield flag
            elif one is False and name == "header":
                yield "--no-header"
            elif one is not None and one is not False:
                yield f"{flag}={os.fsdecode(one) if isinstance(one, bytes | os.PathLike) else one}"
