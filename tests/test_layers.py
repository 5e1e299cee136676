import re
from pathlib import Path

import tbwiv_core


def test_the_core_never_imports_streamlit():
    imports = re.compile(r"^\s*(from|import) streamlit\b", re.MULTILINE)
    files = Path(tbwiv_core.__file__).parent.rglob("*.py")
    assert not [file for file in files if imports.search(file.read_text(encoding="utf-8"))]
