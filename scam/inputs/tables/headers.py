"""What the heading of a column means."""

import re
import unicodedata
from collections.abc import Callable

from scam.inputs.tables.numbers import is_year, whole_number

_SUMMARY = re.compile(
    r"(.*_)?((sub)?totals?|sum|means?|geomean|averages?|avg|median|min(imum)?|max(imum)?|sd|stdev"
    r"|summe|gesamt(ergebnis)?|mittel(wert)?|moyenne|promedio|media|totalt?|totaal)(_.*)?"
)
_ROW_NAMES = re.compile(
    r"|x(_\d)?|unnamed_0(_\d)?|row_?names?|row_labels|zeilenbeschriftungen|étiquettes_de_lignes"
    r"|etiquetas_de_fila"
)
_ONE_AGE = re.compile(
    r"(?P<prefix>age_?|a_?|x)?(?P<from>(\+|>=|≥)_?)?(?P<age>[0-9]{1,3})"
    r"(?P<plus>_?((\+|plus)(_?(gp|group))?|p(?![a-z])|gp|(and|&|or)_(older|over|up)))?"
    r"(_(?P<unit>[^\W\d].*))?"
)
_PLUS_GROUP = re.compile(r"(age_?)?((\+|plus|x)_?(gp|grp|group)|gp_?\+|\+|plus|older)")
_UNIT = re.compile(
    r"[kmµ]?g|grams?|kilo(gram)?s?|[km]?t|(metric_)?ton(ne)?s?|k?lbs?|pounds|[mc]m|%|percent"
    r"|numbers?|fish|(thousand|million|billion)s?(_.*)?|['’x]?1?,?000s?(_.*)?|days|hours"
)
_FLAG = r"[*†‡¹²³⁴⁵⁶⁷⁸⁹⁾⁽]+"
_YEAR_LABEL = re.compile(
    rf"[*†‡]*\s*(?P<year>[12]\d\d\d)(\s*[-/–]\s*(?P<next>\d\d|\d{{4}}))?"
    rf"(?P<flag>\s*({_FLAG}|[a-z]\)?|\s\d\)|[(\[](\d|[^\d()]+)[)\]]|(prel|prov|est)[a-z]*\.?))?",
    re.I,
)


def normalise(heading: str) -> str:
    """Lower case, with one underscore for each run of spaces, hyphens, dots and brackets."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\s_\-.:()\[\]\u200b\ufeff]+", "_", text).strip("_")


def one_of(pattern: str) -> Callable[[str], bool]:
    """A test of a normalised heading."""
    match = re.compile(pattern).fullmatch
    return lambda name: match(name) is not None


is_year_name = one_of(r"((fishing|calendar|model|survey)_?)?(years?|yrs?)|a[nñ]o|ann[eé]e|jahr|år")
is_age_name = one_of(r"([aâ]ges?|edad|alter|alder)(_?(class|group))?(_(in_)?(y|yrs?|years?))?")
is_total = one_of(r"(grand_|row_)?(totals?|sum)(_.*)?|tot|all|all_(ages|years)")
may_name_years = one_of(
    r"(.*_)?(season|saison|temporada|sesong)|period|time|date|fy|years?_(?!.*class|.*birth).*"
)
"""Whether a heading such as Season names the years, if that is what its column holds."""
heads_labels = one_of(
    r"|(.*_)?(notes?|footnotes?|comments?|remarks?|sources?|status|flags?|units?|stock|species"
    r"|country|area|region|name|label|description|quality|notas?|fuente|remarques?|commentaires?"
    r"|bemerkung(en)?|anmerkung(en)?|kommentar|quelle)|fleet|gear|sex|season|type"
)
"""Whether a heading such as Notes or Species says that its column holds no values."""


def is_bracketed(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("()", "[]")


def is_unit(cell: str) -> bool:
    return is_bracketed(cell) or bool(_UNIT.fullmatch(normalise(cell)))


def is_summary_row(label: str) -> bool:
    return is_total(normalise(label)) or bool(_SUMMARY.fullmatch(normalise(label)))


def is_row_names(heading: str) -> bool:
    """Whether this is what R, readr, pandas or a pivot table puts above row names."""
    return bool(_ROW_NAMES.fullmatch(normalise(heading)) or re.fullmatch(r"\.\.\.\d", heading))


def is_plus_group(text: str) -> bool:
    """Whether this is a label such as +gp, which leaves its age to be counted."""
    return bool(_PLUS_GROUP.fullmatch(normalise(text)))


def read_age(text: str) -> tuple[int, bool, str] | None:
    """The age, whether it is a plus group, and the unit, of a label such as ``Age 6+ (kg)``."""
    if re.match(r"(age|x)?\s*[-.][0-9]", text, re.I) and not re.match("age[-.]", text, re.I):
        return None
    if (age := whole_number(text, prefer_year=False)) is not None:
        return (age, text.startswith("+"), "") if 0 <= age < 1000 else None
    match = _ONE_AGE.fullmatch(normalise(text))
    if match is None or (match["unit"] and not match["prefix"]):
        return None
    # R turns the heading 6+ into X6., and Age 6+ into Age.6.
    plus = bool(
        match["plus"] or match["from"] or (match["prefix"] and re.search(r"[0-9]\.$", text))
    )
    return int(match["age"]), plus, match["unit"] or ""


def read_year_heading(heading: str) -> int | None:
    """The year of a heading such as 1990, or X1990 as R writes it."""
    digits = re.sub(r"^(x|year|yr|y)[ _.]?", "", heading, flags=re.I)
    year = whole_number(digits, prefer_year=False)
    return year if is_year(year) else None


def read_year_label(text: str) -> tuple[int, bool] | None:
    """The first year of a label such as 2011, 2011* or 2011/12, and whether it is a season."""
    if (match := _YEAR_LABEL.fullmatch(text)) is None or not is_year(year := int(match["year"])):
        return None
    if match["next"] and int(match["next"]) not in (year + 1, (year + 1) % 100):
        return None
    return year, bool(match["next"])


def heads_year(label: str) -> bool:
    return bool(read_year_heading(label) or read_year_label(label))


def holds_year(cell: str) -> bool:
    return read_year_label(cell) is not None or is_year(whole_number(cell))


def holds_age(cell: str) -> bool:
    return read_age(cell) is not None or is_plus_group(cell)


def without_flag(cell: str) -> str:
    """A cell less the footnote's mark that follows it, as in 9.1*."""
    return re.sub(r"(?<=\d)\s*[*†‡]+$", "", cell)
