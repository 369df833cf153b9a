"""Turning sections into one self-contained HTML page."""

import base64
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jinja2

from scam.report import contents
from scam.report.blocks import Block, Blocks, Section, Sheet, Text
from scam.report.layout import image
from scam.report.sections.status import Card, cards
from scam.report.view import Source, view


def _failure(what: str, error: Exception) -> Text:
    return Text([f"{what} could not be made ({type(error).__name__}: {error})."], "failure")


def _drawn(sheet: Sheet, results: Any, format: str) -> Block:
    try:
        return replace(sheet, image=image(sheet, results, format))
    except Exception as error:
        return _failure(f"The figure {sheet.name!r}", error)


def made(section: Section, results: Any, format: str) -> Blocks:
    """A section's blocks, its figures drawn. Nothing else depends on a part that fails."""
    try:
        for block in section.blocks(results):
            yield _drawn(block, results, format) if isinstance(block, Sheet) else block
    except Exception as error:
        yield _failure(f"The rest of the section {section.title!r}", error)


def render(
    title: str, lead: list[str], sections: list[Section], results: Any, answer: Sequence[Card] = ()
) -> str:
    """The page, with ``lead`` under its title and ``answer`` in its first section."""
    parts = [(section, list(made(section, results, "svg"))) for section in sections]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("scam.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = environment.get_template("page.html").render(
        title=title, lead=[line for line in lead if line], parts=parts, cards=answer
    )
    return page.encode(errors="replace").decode()


def render_page(results: Source) -> str:
    """The report of ``results`` or a fit, as HTML. A part that fails is named in its place.

    >>> scam.report.render_page(fit).splitlines()[0]
    '<!DOCTYPE html>'
    """
    results = view(results)
    summary = results.summary
    try:
        answer = cards(results)
    except Exception as error:
        answer = [Card("Status", "Not known", "unknown", _failure("The status", error).lines)]
    facts = []
    if years := summary.get("years"):
        ages = summary["ages"]
        facts.append(f"{years['first']}\N{EN DASH}{years['last']}")
        facts.append(f"ages {ages['first']}\N{EN DASH}{ages['last']}{'+' * ages['plus']}")
    facts.append(f"run on {str(summary.get('created'))[:10]}")
    facts.append(f"scam {summary.get('versions', {}).get('scam')}")
    kind = "State-space stock assessment" if results.state_space else "Stock assessment"
    lead = [" \N{MIDDLE DOT} ".join([kind, *facts]), summary.get("description", "")]
    return render(summary["name"], lead, contents.sections(results), results, answer)
