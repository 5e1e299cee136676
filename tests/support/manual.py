"""What the manual tells a reader to type."""

import re
import shlex

from tests.support.studies import ROOT

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """Those of ``tbwiv`` in its blocks, in order and without that word."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("tbwiv ")]


def benchmarks():
    """Each with its arguments."""
    return sorted(set(re.findall(r"`python -m benchmarks\.([^`]+)`", " ".join(PAGES.values()))))
