# Shared by the platform checks, which run on Linux and need micromamba.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
root=$PWD

# What they download and compile is kept here between runs.
kept=${TBWIV_PLATFORMS:-${TMPDIR:-/tmp}/tbwiv-platforms}
mkdir -p "$kept"

need() {
    for program in "$@"; do
        command -v "$program" > /dev/null || { echo "This check needs $program." >&2; exit 1; }
    done
}

# from_conda_forge FOLDER ARGUMENT...
from_conda_forge() {
    local folder=$1
    shift
    [ -e "$folder/complete" ] && return
    need micromamba
    rm -rf "$folder"
    micromamba create --quiet --yes --prefix "$folder" --channel conda-forge "$@"
    touch "$folder/complete"
}

# The tracked files, with their times, so that kernels that have not changed stay compiled.
copy_checkout() {
    mkdir -p "$1"
    find "$1" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
    git ls-files -z | tar --null --files-from - --create | tar --extract --directory "$1"
}

scripts/setup requirements.txt tests/requirements.txt
unset PYTHONDONTWRITEBYTECODE
echo "Checking $(git describe --always --dirty)."
