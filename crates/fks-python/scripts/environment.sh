# Shared by the scripts beside it, which source it.

crate=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
root=$(cd "$crate/../.." && pwd)
target=$(mkdir -p "${CARGO_TARGET_DIR:-$root/target}" && cd "${CARGO_TARGET_DIR:-$root/target}" && pwd)
export CARGO_TARGET_DIR=$target

# enter NAME PACKAGE...: activates a virtual environment under the target directory, with these
# packages in it. It is kept, so that later runs start at once.
enter() {
    venv=$target/python/$1
    shift
    [ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
    source "$venv/bin/activate"
    install "$@"
}

install() {
    pip install --quiet --disable-pip-version-check "$@"
}

# build_wheel [MATURIN OPTION]...: sets $wheel.
build_wheel() {
    rm -rf "$venv/wheels"
    maturin build --quiet --manifest-path "$crate/Cargo.toml" --out "$venv/wheels" "$@"
    wheel=$(echo "$venv"/wheels/*.whl)
}
