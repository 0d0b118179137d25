"""Building from key files, and the command that the wheel installs."""

import gzip
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fks


@pytest.mark.parametrize(
    ("name", "text", "options", "flags", "contents"),
    [
        ("words.txt", "a\r\nb\n", {}, "", {"a": 0, "b": 1}),
        ("words.txt", "a\n", {"value_type": "none"}, "--set", {"a": True}),
        ("a.tsv.gz", "a\tx\n", {}, "", {"a": "x"}),
        ("a.tsv", "a\tx\n", {"value_type": "row"}, "--rows", {"a": 0}),
        ("a.csv", "a,x\n", {"header": False, "trim": False}, "--no-header", {"a": "x"}),
        ("a.csv", "-k;n\na;7\n", {"key": "-k", "value": 2}, "--key=-k --value 2", {"a": "7"}),
        (
            "a.txt",
            "!\nk|v\na|x\n",
            {"delimiter": "|", "header": True, "skip_lines": 1},
            "--delimiter | --header --skip-lines 1",
            {"a": "x"},
        ),
        (
            "a.jsonl",
            '{"id":5,"n":7}\n',
            {"key": "id", "value": "n", "key_type": "u64", "value_type": "u64"},
            "--key id --value n --key-type u64 --value-type u64",
            {5: 7},
        ),
    ],
)
def test_a_file_gives_the_bytes_that_the_command_gives(
    path, tmp_path, cli, capfd, name, text, options, flags, contents
):
    source = tmp_path / name
    source.write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
    report = fks.build(path, str(source), seed=3, **options)
    assert capfd.readouterr() == ("", "")
    assert fks.Index(path, text=True) == contents
    assert (report.keys, report.seed, report.file_bytes) == (len(contents), 3, path.stat().st_size)
    cli("build", source, "-o", tmp_path / "cli.fks", "--seed", 3, *flags.split())
    assert path.read_bytes() == (tmp_path / "cli.fks").read_bytes()


def test_several_files_and_one_named_like_standard_input(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("-").write_text("a\nb\n")
    Path("more").write_text("c\n")
    fks.build(path, [Path("-"), Path("more")], shards=2)
    assert fks.Index(path, text=True) == {"a": 0, "b": 1, "c": 2}


def test_the_commands_warnings_are_python_warnings(path, tmp_path):
    (tmp_path / "padded").write_text("a \n")
    with pytest.warns(UserWarning, match="--trim") as caught:
        fks.build(path, tmp_path / "padded")
    assert caught[0].filename == __file__


def test_faults_name_the_line_and_leave_the_old_index(path, tmp_path):
    fks.build(path, ["old"])
    source = tmp_path / "pairs.tsv"
    source.write_text("a\t1\na\tx\n")
    with pytest.raises(fks.DuplicateKeyError, match=r"pairs\.tsv: line 2") as caught:
        fks.build(path, source)
    assert caught.value.key == "a"
    with pytest.raises(ValueError, match=r"pairs\.tsv: line 2"):
        fks.build(path, source, value_type="u64")
    with pytest.raises(ValueError, match="invalid value 'xml'"):
        fks.build(path, source, format="xml")
    for items in (source, ["a"]):
        with pytest.raises(TypeError, match=r"unexpected .*delimeter"):
            fks.build(path, items, delimeter=";")
    with pytest.raises(FileNotFoundError):
        fks.build(tmp_path / "missing/index.fks", source)
    with pytest.raises(FileNotFoundError):
        fks.build(path, [source, tmp_path / "missing"])
    with pytest.raises(ValueError, match="the path of the index comes first"):
        fks.build(source, path)
    assert sorted(tmp_path.iterdir()) == [path, source]
    assert list(fks.Index(path)) == [b"old"]


@pytest.mark.parametrize("how", ["library", "command"])
def test_ctrl_c_stops_the_reading(path, tmp_path, how):
    script = f"""
import fks, fks.__main__, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
if {how == "library"}:
    fks.build(sys.argv[-1], sys.argv[2])
fks.__main__.main()
"""
    command = [sys.executable, "-c", script, "build", "/dev/stdin", "-o", path]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as build:
        # This is more than a pipe holds, so the build has begun when it returns.
        build.stdin.write(b"key\n" * 250_000)
        build.send_signal(signal.SIGINT)
        with pytest.raises(BrokenPipeError):
            any(build.stdin.write(b"key\n" * 250_000) < 0 for _ in range(500))
    assert build.returncode == -signal.SIGINT
    assert list(tmp_path.iterdir()) == []


def test_the_wheel_installs_the_command(path):
    def run(*arguments, **options):
        command = [Path(sys.executable).with_name("fks"), *arguments]
        done = subprocess.run(command, capture_output=True, **options)
        return done.returncode, done.stdout

    assert run("build", "--format", "tsv", "-o", path, input=b"\xc3\xa9\tred\n") == (0, b"")
    assert run("get", path, "é") == (0, b"red\n")
    assert run("get", path, os.fsdecode(b"\xff"))[0] == 1
    assert run("get")[0] == 2
    assert run("--version") == (0, f"fks {fks.__version__}\n".encode())
