"""Warnings, ranked by what they could do to the advice.

A warning is text. Plain text ranks as ``advice``, so that only a deliberate choice folds one away.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, Self, get_args

Rank = Literal["failure", "status", "advice", "minor"]
RANKS: tuple[Rank, ...] = get_args(Rank)


class Caution(str):
    """A warning with a rank.

    Attributes:
        rank: ``failure`` if there is no result to rely on, ``status`` if the stated status
            misleads, ``advice`` if the cause could change the advice, and ``minor`` otherwise.
    """

    rank: Rank

    def __new__(cls, text: str, rank: Rank = "advice") -> Self:
        caution = super().__new__(cls, text)
        caution.rank = rank
        return caution


def minor(text: str) -> Caution:
    """A warning whose cause cannot change the advice. The report folds it away."""
    return Caution(text, "minor")


def rank_of(warning: str) -> Rank:
    return warning.rank if isinstance(warning, Caution) else "advice"


def prefixed(prefix: str, warning: str) -> Caution:
    """The warning with ``prefix`` before it, and the same rank."""
    return Caution(prefix + warning, rank_of(warning))


def ranked(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each warning once, the gravest first, and otherwise in the order given."""
    return tuple(sorted(dict.fromkeys(warnings), key=lambda text: RANKS.index(rank_of(text))))
