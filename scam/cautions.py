"""Warnings, ranked by what they could do to the advice.

A warning is text. Plain text ranks as ``advice``, so that only a deliberate choice folds one away.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self, get_args

Rank = Literal["failure", "status", "advice", "minor"]
RANKS: tuple[Rank, ...] = get_args(Rank)


class Caution(str):
    """A warning with a rank.

    Attributes:
        rank: ``failure`` if there is no result to rely on, ``status`` if the stated status
            misleads, ``advice`` if the cause could change the advice, and ``minor`` otherwise.
        cause: what it is about, by default its text. A run reports each cause once.
    """

    rank: Rank
    cause: str

    def __new__(cls, text: str, rank: Rank = "advice", cause: str = "") -> Self:
        caution = super().__new__(cls, text)
        caution.rank, caution.cause = rank, cause or str(text)
        return caution


def minor(text: str) -> Caution:
    """A warning whose cause cannot change the advice. The report folds it away."""
    return Caution(text, "minor")


def rank_of(warning: str) -> Rank:
    return warning.rank if isinstance(warning, Caution) else "advice"


def cause_of(warning: str) -> str:
    return warning.cause if isinstance(warning, Caution) else warning


def prefixed(prefix: str, warning: str) -> Caution:
    """The warning with ``prefix`` before it, and the same rank and cause."""
    return Caution(prefix + warning, rank_of(warning), cause_of(warning))


def ranked(warnings: Iterable[str]) -> tuple[str, ...]:
    """One warning for each cause, the gravest first, and otherwise in the order given."""
    first: dict[str, str] = {}
    for warning in sorted(warnings, key=lambda text: RANKS.index(rank_of(text))):
        first.setdefault(cause_of(warning), warning)
    return tuple(first.values())


def as_stored(warnings: Iterable[str]) -> dict[str, list[str]]:
    """The keys of summary.json: every warning in order, and those of them that are minor."""
    every = ranked(warnings)
    return {
        "warnings": [str(text) for text in every],
        "minor_warnings": [str(text) for text in every if rank_of(text) == "minor"],
    }


def by_weight(summary: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The warnings of a summary.json that could change the advice, and the rest."""
    lesser = set(summary.get("minor_warnings", ()))
    every = summary["warnings"]
    return [text for text in every if text not in lesser], [
        text for text in every if text in lesser
    ]


def labelled(summary: Mapping[str, Any]) -> list[str]:
    """The warnings of a summary.json as lines of text, in which a minor one is a note."""
    grave, lesser = by_weight(summary)
    return [*(f"Warning: {text}" for text in grave), *(f"Note: {text}" for text in lesser)]
