"""Whatever a user of the last release could write still works. Additions are free."""

import json
from itertools import takewhile
from pathlib import Path

import pytest
from surface import surface

RELEASED = Path(__file__).parents[1] / "fixtures" / "surface.json"


def broken_calls(old, new):
    """How a call that suited the parameters ``old`` could fail or change under ``new``."""
    before, after = (dict(item.partition("=")[::2] for item in items) for items in (old, new))
    places = [list(takewhile(lambda name: name[0] != "*", names)) for names in (before, after)]
    for name, default in before.items():
        if name[0] == "*":
            if name != "*" and name not in after:
                yield f"{name} is gone"
        elif name not in after:
            yield f"{name} is gone"
        elif default and after[name] != default:
            yield f"{name} had the default {default}"
    if places[1][: len(places[0])] != places[0]:
        yield f"the order was {', '.join(places[0])}"
    for name, default in after.items():
        if name not in before and name[0] != "*" and not default:
            yield f"{name} is new and required"


def breaks(released, present):
    found = []
    for key, old in released.items():
        if key not in present:
            found.append(f"{key} is gone")
        elif key.endswith("()"):
            found += [f"{key}: {fault}" for fault in broken_calls(old, present[key])]
        else:
            found += [f"{key}: {item} is gone" for item in old if item not in present[key]]
    return found


def test_nothing_released_is_removed_or_changed():
    found = breaks(json.loads(RELEASED.read_text(encoding="utf-8")), surface())
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("parameters", "compatible"),
    [
        ("a b=1 * c=2 **more", True),
        ("a b=1 d=0 * e=0 c=2 **more", True),
        ("a=0 b=1 c=2 **more", True),
        ("a b=1 **more", False),
        ("a b=1 * c=2", False),
        ("z b=1 * c=2 **more", False),
        ("a d=0 b=1 * c=2 **more", False),
        ("a * b=1 c=2 **more", False),
        ("a b=3 * c=2 **more", False),
        ("a b * c=2 **more", False),
        ("a b=1 * c=2 d **more", False),
    ],
)
def test_a_change_of_parameters_is_judged(parameters, compatible):
    released = {"f()": ["a", "b=1", "*", "c=2", "**more"]}
    assert (not breaks(released, {"f()": parameters.split()})) == compatible


def test_a_lost_name_or_choice_is_found():
    released = {"curve": ["ricker", "mean"], "f()": []}
    assert breaks(released, {"curve": ["mean", "ricker", "new"], "f()": [], "g()": ["a"]}) == []
    assert breaks(released, {"curve": ["mean"]}) == ["curve: ricker is gone", "f() is gone"]
