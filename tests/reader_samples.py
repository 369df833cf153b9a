"""Small made-up ASAP3 and Lowestoft files for the tests of their readers."""

import copy

import numpy as np


def rows(values):
    return "\n".join(" ".join(map(repr, row)) for row in np.atleast_2d(values).tolist())


def asap_text(mortality=((0.2, 0.3), (0.4, 0.5)), **changes):
    """Two years, two ages, two fleets and one index, with no two settings alike."""
    table = rows([[0.1 * i, i, i + 0.5, i + 0.25] for i in range(1, 9)])
    fields = {
        "sizes": "2 2001 2 2 1 1",
        "mortality": rows(mortality),
        "spawning": "1 0.25\n0 1\n0.5 1",
        "weights": "3\n1 2\n3 4\n5 6\n7 8\n9 10\n11 12",
        "pointers": "1 2 2 3 3 1 2 3",
        "blocks": f"1 1\n1 1\n3\n{table}",
        "ranges": "1 2\n1 2\n1 2 3 1\n0.6 0.7",
        "catch": "1 2 30\n3 4 70\n5 6 110\n7 8 150",
        "discards": "9 8 17\n7 6 13\n5 4 9\n3 2 5",
        "released": "0.1 0.2\n0.3 0.4\n0.5 0.6\n0.7 0.8",
        "index_settings": "1 2 3 -1 2 2 1 2 0 1",
        "index": f"{table}\n2001 5 0.3 1 2 40\n2002 -999 0.4 3 4 50",
        "phases": "1 2 3 4 5 -6 7 8",
        "lambdas": "0.5 0.6\n1.1\n1.2 1.3\n1.4 1.5",
        "by_year_and_fleet": rows(np.arange(1, 17).reshape(8, 2)),
        "penalties": " ".join(map(str, range(21, 40))),
        "guesses": "2 100 200 0.11 0.12 1D-3 1 5000 0.7 3 1",
        "projection": "1 1 0 2003\n2003 -1 2 0.4 1.5",
        "settings": "1 1 500 20 1234 2 2001 2002 1",
        "check": "-23456\n# Fleet Names\n#$trawl\n#$long line\n# Survey Names\n#$spring",
    } | changes
    return "# ASAP VERSION 3.0\n# Test\n" + "".join(f"# {k}\n{v}\n" for k, v in fields.items())


def edited(item, changes):
    """A copy with the part at each dotted path changed. A pair (cells, value) changes an array."""
    for path, value in changes.items():
        key, _, rest = path.partition(".")
        old = item[int(key)] if key.isdigit() else getattr(item, key)
        if rest:
            value = edited(old, {rest: value})
        elif isinstance(old, np.ndarray):
            (cells, new), value = value, old.copy()
            value[cells] = new
        if key.isdigit():
            item = type(item)(value if at == int(key) else x for at, x in enumerate(item))
        elif isinstance(item, tuple):
            item = item._replace(**{key: value})
        else:
            vars(item := copy.copy(item))[key] = value
    return item


def matrix_text(body="1 2 3\n4 5 6", shape=1, years="2001 2002", ages="1 3", identifier=2):
    return f"Title\n1 {identifier}\n{years}\n{ages}\n{shape}\n{body}\n"


SURVEYS = """\
Surveys
102
4X trawl (Q1): all
2001 2002
1 1 0.25 0.5
1 2
2 10 -1
0 5 6

Eggs
2002 2002
1 1 0 0
-1 -1
1 700
"""


def write_stock(folder, **changes):
    """A Lowestoft folder. ``cn_dat=None`` leaves a file out."""
    files = {f"{name}_dat": matrix_text() for name in ("cn", "cw", "sw", "nm", "mo")}
    for name, text in (files | {"survey_dat": SURVEYS} | changes).items():
        if text is not None:
            (folder / ".".join(name.rsplit("_", 1))).write_text(text, encoding="utf-8")
    return folder
