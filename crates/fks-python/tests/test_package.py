import doctest
import importlib.metadata
import inspect
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import fks

CRATE = Path(__file__).resolve().parents[1]


def test_the_wheel_has_its_types_and_needs_no_other_package():
    package = Path(fks.__file__).parent
    assert not package.is_relative_to(CRATE)
    assert {"py.typed", "_native.pyi"} <= {file.name for file in package.iterdir()}
    script = "import sys, fks; assert not {'numpy', 'pyarrow', 'pyspark'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_wheel_and_the_sdist_have_the_licences_and_the_readme(tmp_path):
    licences = {file.name: file.read_bytes() for file in CRATE.parents[1].glob("LICENSE-*")}
    wheel = importlib.metadata.distribution("fks")
    assert {f.name: f.read_binary() for f in wheel.files if f.name in licences} == licences
    assert wheel.metadata["Summary"]
    assert wheel.metadata["Keywords"]
    assert "import fks" in wheel.metadata["Description"]

    subprocess.run(["maturin", "sdist", "--out", tmp_path], cwd=CRATE, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        top = f"fks-{wheel.version}"
        assert {name: sdist.extractfile(f"{top}/{name}").read() for name in licences} == licences
        assert b"import fks" in sdist.extractfile(f"{top}/PKG-INFO").read()
        assert b"import fks" in sdist.extractfile(f"{top}/README.md").read()


def test_the_stubs_name_every_method_and_option():
    stubs = (Path(fks.__file__).parent / "_native.pyi").read_text()
    inherited = {"keys", "values", "items"}
    for name in {name for name in vars(fks.Index) if name[0] != "_"} - inherited:
        assert f"def {name}(" in stubs
    for name in inspect.signature(fks.Index).parameters:
        assert re.search(rf"^ +{name}: ", stubs, re.MULTILINE)


def test_the_examples_in_the_manual_and_the_docstring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (CRATE.parents[1] / "docs/python.md").read_text(encoding="utf-8")
    for text in (page.replace("```", ""), fks.__doc__):
        examples = doctest.DocTestParser().get_doctest(text, {"fks": fks}, "examples", None, 0)
        failed, attempted = doctest.DocTestRunner().run(examples)
        assert attempted > 0
        assert failed == 0


def test_the_benchmark_runs_and_its_answers_are_right():
    command = [
        sys.executable,
        CRATE / "scripts/benchmark.py",
        "--keys=2000",
        "--rows=2000",
        "--rounds=1",
    ]
    table = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    assert all(
        f"\n| {name} " in table
        for name in ("fks", "lmdb", "dict", "Rust", "pandas", "the command,")
    )
