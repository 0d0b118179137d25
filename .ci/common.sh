# Shared by the scripts beside it, which source it.

step() {
    echo "== [${SECONDS}s] $*"
    "$@"
}

# Installs those of the named Debian packages that are missing.
install_packages() {
    local package missing=() sudo=()
    for package in "$@"; do
        dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}

# expect TEXT COMMAND...: fails unless the command succeeds and prints TEXT.
expect() {
    local wanted=$1 got
    shift
    got=$("$@")
    if [[ $got != "$wanted" ]]; then
        echo "'$*' printed '$got', not '$wanted'" >&2
        return 1
    fi
}
