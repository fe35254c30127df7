# shellcheck shell=bash
# What the scripts here share. `work` is a folder that is removed, after `stop`, when one ends.
work=$(mktemp -d)
stop() { :; }
trap 'stop; wait; rm -rf "$work"' EXIT

# Takes Debian packages, and flags of apt-get.
apt_install() {
    local word names=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    for word; do [[ $word == -* ]] || names+=("$word"); done
    if dpkg -s "${names[@]}" >/dev/null 2>&1; then return; fi
    [ "$(id -u)" = 0 ] || apt=(sudo "${apt[@]}")
    "${apt[@]}" update
    "${apt[@]}" install -y -o DPkg::Lock::Timeout=600 "$@"
}

# Installs uv, and sets `wheel`. From then on, only an installed isoline is tested.
build_wheel() {
    python3 -m venv "$work/uv"
    "$work/uv/bin/pip" install -q uv
    uv build -q --wheel -o "$work/dist"
    # shellcheck disable=SC2034
    wheel=$(echo "$work"/dist/*.whl)
    unset PYTHONPATH PYTHONDONTWRITEBYTECODE # uv compiles nothing, so each start would do it again
    export OPENBLAS_NUM_THREADS=1
}
uv() { "$work/uv/bin/uv" "$@"; }
