"""Check that the pins are complete, and install from wheels alone, on each system and Python."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
PINS = ("requirements.txt", "tests/requirements.txt")
SYSTEMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-manylinux_2_28")
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


def fault(system: str, python: str) -> str:
    """Return why the pins do not install on this system and Python, or "" if they do."""
    command = [find_uv_bin(), "pip", "compile", "pyproject.toml", *PINS, "--extra=dev", "--quiet"]
    command += ["--only-binary=:all:", "--no-header", "--no-annotate", "--no-emit-package=pip"]
    command += [f"--python-platform={system}", f"--python-version={python}"]
    command += [f"--python={sys.executable}"]  # so that it fetches no other
    resolved = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    if resolved.returncode:
        return resolved.stderr.strip()
    pinned = {word for name in PINS for word in (ROOT / name).read_text("utf-8").split()}
    unpinned = sorted(set(resolved.stdout.split()) - pinned)
    return f"not pinned: {', '.join(unpinned)}" if unpinned else ""


if __name__ == "__main__":
    targets = list(product(SYSTEMS, PYTHONS))
    faults = [fault(*targets[0])]  # it fills uv's cache for the others
    with ThreadPoolExecutor(4) as threads:
        faults += threads.map(lambda target: fault(*target), targets[1:])
    for (system, python), problem in zip(targets, faults, strict=True):
        print(f"{system}, Python {python}: {problem or 'wheels resolve'}")
    sys.exit(any(faults))
