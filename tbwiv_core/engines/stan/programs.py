"""The Stan programs as text."""

import re
from textwrap import indent

from tbwiv_core.common.paths import APP_ROOT
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.noise.kinds import Noise

PROGRAMS = ("curvature", "location_scale")


def program_for(model: JointModel) -> str:
    return "location_scale" if model.noise == Noise.LOCATION_SCALE else "curvature"


def source(program: str) -> str:
    """Return a program's text with its includes written out, as it is compiled, shown and saved."""

    def read(name: str) -> str:
        return (APP_ROOT / "stan" / name).read_text(encoding="utf-8")

    def included(line: re.Match[str]) -> str:
        return indent(read(line[2]), line[1])

    return re.sub(r"^( *)#include (\S+)\n", included, read(f"{program}.stan"), flags=re.MULTILINE)
