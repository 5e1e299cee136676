"""Equations for a report: MathML for a web page, and Word's own, which can be edited."""

import html
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert, convert_to_element

from tbwiv_core.wording.equations import Equation

# For each MathML element that has parts, Word's element and the names of those parts.
_LAYOUTS = {
    "msub": ("sSub", ("e", "sub")),
    "msup": ("sSup", ("e", "sup")),
    "msubsup": ("sSubSup", ("e", "sub", "sup")),
}
_ACCENTS = {"¯": "\N{COMBINING OVERLINE}", "~": "\N{COMBINING TILDE}"}
_HAT = "\N{COMBINING CIRCUMFLEX ACCENT}"


def mathml(equation: Equation) -> str:
    return equation.named(convert(equation.latex), html.escape)


def word_math(equation: Equation) -> str:
    """Return the contents of an ``m:oMath`` element, in Office Math Markup Language."""
    return equation.named(_in_word(convert_to_element(equation.latex)), html.escape)


def _in_word(element: Element) -> str:
    """Translate a MathML element, and all that it holds, into Office Math Markup Language."""
    children = [_in_word(child) for child in element]
    if element.tag in _LAYOUTS:
        name, parts = _LAYOUTS[element.tag]
        return _wrapped(name, "".join(map(_wrapped, parts, children)))
    if element.tag == "msqrt":
        no_degree = '<m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/>'
        return _wrapped("rad", no_degree + _wrapped("e", "".join(children)))
    if element.tag == "mover":
        accent = _ACCENTS.get(_text_of(element[1]), _HAT)
        settings = f'<m:accPr><m:chr m:val="{accent}"/></m:accPr>'
        return _wrapped("acc", settings + _wrapped("e", children[0]))
    return "".join(children) if children else _run(element)


def _run(element: Element) -> str:
    """Return one symbol or word as Word's run of text. Only a one-letter variable is in italics."""
    text = _text_of(element)
    if element.tag == "mspace":
        text = "\N{EM SPACE}" if element.get("width") == "1em" else "\N{THIN SPACE}"
    is_variable = element.tag == "mi" and len(text) == 1 and text.isalpha()
    style = "" if is_variable else "<m:rPr><m:nor/></m:rPr>"
    return f'<m:r>{style}<m:t xml:space="preserve">{html.escape(text)}</m:t></m:r>'


def _text_of(element: Element) -> str:
    return html.unescape(element.text or "")


def _wrapped(name: str, content: str) -> str:
    return f"<m:{name}>{content}</m:{name}>"
