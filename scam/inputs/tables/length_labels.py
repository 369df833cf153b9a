"""What the label of a bin of lengths says."""

import re
import unicodedata
from typing import Literal, NamedTuple

from scam.inputs.tables.headers import normalise, one_of
from scam.inputs.tables.numbers import Stored, is_number

_LENGTH = (
    r"((total|fork|standard|carapace)_?)?(lengths?|len|lngt|size|longueur|taille|talla|l[aä]e?nge"
    r"|lengde)|[tfs]l|l"
)
_UNIT = r"[mc]?m|in(ch(es)?)?"
_LOWER = r"(low(er)?|lo|min(imum)?|from|start|left)(_?(edge|bound|limit))?"
_MIDDLE = r"mid(dle|s|_?points?|_?pts?)?|cent(re|er)"
_UPPER = r"(up(per)?|hi(gh)?|max(imum)?|to|end|right)(_?(edge|bound|limit))?"


def _heading(part: str) -> str:
    """A heading such as "Length bin (cm)" with ``part`` before, after or in place of the length."""
    noun = rf"(({_LENGTH})(_?(bin|class|group|interval))?|l?bins?)"
    return rf"(({part})(_?{noun})?|{noun}_?({part}))(_(in_)?({_UNIT}))?"


is_length_name = one_of(_heading(rf"{_LENGTH}|l?bins?|class|group|interval|{_LOWER}|{_MIDDLE}"))
heads_upper_edges = one_of(_heading(_UPPER))
_NUMBER = r"\d+(?:[.,]\d+)?"
_PREFIX = rf"(?:(?P<prefix>{_LENGTH}|l?bin|x|{_MIDDLE})(?:[ _:]*|[.-](?<!x.)))?"
_SUFFIX = rf"[ _.]*\(?(?P<unit>{_UNIT})?\)?"
_FORMS = [
    re.compile(_PREFIX + form + _SUFFIX)
    for form in (
        rf"(?P<low>{_NUMBER})",
        rf"(?P<low>{_NUMBER})\s*(?:{_UNIT})?\s*(?:[-–—_]|to)\s*<?\s*(?P<high>{_NUMBER})",
        r"[\[(\]]\s*(?:-inf|(?P<low>[\d.]+))\s*,\s*(?:\+?inf|(?P<high>[\d.]+))\s*[\])\[]",
        rf"[\[(\]]\s*(?:-inf|(?P<low>{_NUMBER}))\s*[-–;]\s*(?:inf|(?P<high>{_NUMBER}))\s*[\])\[]",
        rf"(?P<sign><=?|≤|under|below|up to)\s*(?P<high>{_NUMBER})",
        rf"(?P<sign>>=?|≥|over|above|\+)\s*(?P<low>{_NUMBER})",
        rf"(?P<low>{_NUMBER})\s*(?:{_UNIT})?[ _]*(?P<sign>\+|plus|(?:and|&|or) (?:over|up|more))",
    )
]


class Written(NamedTuple):
    """A bin's label, with its numbers still as text.

    Attributes:
        form: one number, a range, or a bin that is open at one end.
        strict: whether an open bin leaves out its own number, as <20 does.
    """

    form: Literal["number", "range", "below", "above"]
    low: str = ""
    high: str = ""
    strict: bool = False
    unit: str = ""
    prefix: str = ""


def read_length(text: str) -> Written | None:
    """The parts of a label such as 22.5, L20, 20 cm, 20-25, [20,25), <20 or 60+."""
    if isinstance(text, Stored) or (is_number(text) and text[0] not in "+"):
        return None if text[0] in "-−" else Written("number", text)
    label = unicodedata.normalize("NFKC", text).casefold().strip()
    # R turns the heading 60+ into X60., and <20 into X.20
    label = re.sub(r"^x\.(?=\d+$)", "<", re.sub(r"^(x[\d.]*\d)\.$", r"\1+", label))
    match = next(filter(None, (form.fullmatch(label) for form in _FORMS)), None)
    if match is None:
        return None
    part = match.groupdict("")
    low, high, sign = part.get("low", ""), part.get("high", ""), part.get("sign", "")
    if not (low or high) or not all(is_number(number) for number in (low, high) if number):
        return None
    rest = (sign in ("<", ">", "under", "below", "over", "above"), part["unit"][:2], part["prefix"])
    if match.re is _FORMS[0]:
        return Written("number", low, "", *rest)
    return Written("range" if low and high else "above" if low else "below", low, high, *rest)


def rough_length(text: str) -> float | None:
    """A number by which labels can be put in order, before the decimal mark is known."""
    if (label := read_length(text)) is None:
        return None
    digits = re.sub(r"[^\d.eE+-]", "", re.sub(r",(?!\d{3}\b)", ".", label.low or "0"))
    return float(digits) if digits.count(".") < 2 else None


def stated_bins(heading: str) -> Literal["lower", "middle"] | None:
    """What a heading such as "midpoint" or "length_lower" says that its numbers are."""
    name = normalise(heading)
    if re.fullmatch(_heading(_MIDDLE), name):
        return "middle"
    return "lower" if re.fullmatch(_heading(_LOWER), name) else None
