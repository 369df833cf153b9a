"""Turning sections into one self-contained HTML page."""

import base64
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from scam.report import contents
from scam.report.blocks import Block, Section, Table, Text
from scam.report.layout import Sheet, image
from scam.report.lookup import Source, as_results
from scam.report.sections.opening import Card, cards


@dataclass(frozen=True)
class Failure:
    """A part that could not be made. The rest of the page, and the results, do not depend on it."""

    what: str
    error: Exception

    def __str__(self) -> str:
        return f"{self.what} could not be made ({type(self.error).__name__}: {self.error})."


def blocks_of(section: Section) -> Iterator[Block | Failure]:
    try:
        yield from section.blocks()
    except Exception as error:
        yield Failure(f"The rest of the section {section.title!r}", error)


def drawn(sheet: Sheet, format: str) -> bytes | Failure:
    try:
        return image(sheet, format)
    except Exception as error:
        return Failure(f"The figure {sheet.name!r}", error)


def _shown(block: Block | Failure, figures: Iterator[int], tables: Iterator[int]) -> dict[str, Any]:
    if isinstance(block, Sheet):
        picture = drawn(block, "svg")
        if isinstance(picture, Failure):
            return {"kind": "failure", "block": picture}
        data = base64.b64encode(picture).decode()
        return {"kind": "figure", "block": block, "number": next(figures), "data": data}
    if isinstance(block, Table):
        return {"kind": "table", "block": block, "number": next(tables)}
    return {"kind": block.look if isinstance(block, Text) else "failure", "block": block}


def render(
    title: str, lead: Sequence[str], sections: Sequence[Section], answer: Sequence[Card] = ()
) -> str:
    """The page, with ``lead`` under its title and ``answer`` in its first section."""
    figures, tables = itertools.count(1), itertools.count(1)
    parts = [
        (section, [_shown(block, figures, tables) for block in blocks_of(section)])
        for section in sections
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("scam.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        title=title, lead=[line for line in lead if line], parts=parts, cards=answer
    )
    return page.encode(errors="replace").decode()


def render_page(results: Source) -> str:
    """The report of one run, as HTML. A figure or section that fails is named in its place."""
    results = as_results(results)
    summary = results.summary
    try:
        answer = cards(results)
    except Exception as error:
        answer = [Card("Status", "Not known", "unknown", [str(Failure("The status", error))])]
    facts = []
    if years := summary.get("years"):
        ages = summary["ages"]
        facts.append(f"{years['first']}\N{EN DASH}{years['last']}")
        facts.append(f"ages {ages['first']}\N{EN DASH}{ages['last']}{'+' * ages['plus']}")
    facts.append(f"run on {str(summary.get('created'))[:10]}")
    facts.append(f"scam {summary.get('versions', {}).get('scam')}")
    lead = [" \N{MIDDLE DOT} ".join(["Stock assessment", *facts]), summary.get("description", "")]
    return render(summary["name"], lead, contents.sections(results), answer)
