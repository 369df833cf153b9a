"""Following the remedy in a message gives a valid file."""

import copy
import re
from pathlib import Path
from typing import Annotated

import pytest
from pydantic import create_model
from stocks import toy_config

from scam.config.base import Section
from scam.config.messages import Origin, fields_by_key, sections_in, validate
from scam.config.schema import Config
from scam.config.yaml_text import parse_yaml
from scam.errors import InputError

WRONG = [
    "0.4",
    "-3",
    "2020.0",
    "'0.3'",
    "0,3",
    "1,000",
    "30%",
    "high",
    "yes",
    "no",
    "true",
    "false",
]
WRONG += ["", "[]", "[0.3]", "[1, 2]", "a.csv", "{start: 0.3}", "1-3"]


def read(text):
    return parse_yaml(f"key: {text}", "")[0]["key"]


def problems(root, document):
    try:
        validate(root, document, Origin("file"))
    except InputError as error:
        return error.problems
    return []


def every_key():
    """Each key of the schema in a section of its own, so that it needs no others beside it."""
    sections = [Config]
    for section in sections:
        for key, info in fields_by_key(section).items():
            sections += [inner for inner in sections_in(info.annotation) if inner not in sections]
            kind = Annotated[info.annotation, *info.metadata] if info.metadata else info.annotation
            yield f"{section.__name__}.{key}", key, kind


def examples(words):
    """Values that a reader of ``words`` might write. None stands for a mapping of its keys."""
    if found := re.fullmatch(
        r"a list in \[ \] of (?:up to \d+ |(\d+) .*?)?items(?:, each (.*))?", words
    ):
        parts = re.split(r" or (?=a |the |text)", found[2] or "text")
        items = [item for part in parts for item in examples(part)]
        return [None if item is None else [item] * int(found[1] or 1) for item in items]
    if words.startswith("a mapping"):
        return [None]
    if found := re.match(r"a (whole )?number", words):
        limits = {
            w: float(x) for w, x in re.findall(r"(greater than|least|less than|most) (\S+)", words)
        }
        low = limits.get("greater than", limits.get("least", 0.4))
        high = limits.get("less than", limits.get("most", low + 1))
        middle = int(-(-(low + high) // 2)) if found[1] else (low + high) / 2
        return [middle, *(type(middle)(limits[w]) for w in ("least", "most") if w in limits)]
    if words == "true or false":
        return [True, False]
    if words == "text" or words.startswith("the name of"):
        return [words.partition("such as ")[2] or "word"]
    return [
        read(choice) for choice in re.split(r", (?!')|(?<='), | or ", words.removeprefix("one of "))
    ]


def remedies(problem, typed):
    """Every value that the message offers."""
    found = [read(text) for text in re.findall(r"(?:write|or) `([^`]*)`", problem)]
    if "quotes" in problem:
        found.append(typed)
    if wanted := re.search(
        r"; make it (.*?)(: write .*|: put it in quotes|, in quotes .*)?$", problem
    ):
        for words in wanted[1].removesuffix("; or remove it").split("; or "):
            found += [value for value in examples(words) if value is not None] or [None]
    return found


@pytest.mark.slow
def test_every_remedy_for_every_key_is_accepted():
    followed, seen = 0, set()
    for name, key, kind in every_key():
        if (identity := (key, repr(kind))) in seen:
            continue
        seen.add(identity)
        alone = create_model("Alone", __base__=Section, **{key: (kind, ...)})
        for typed in WRONG:
            for problem in problems(alone, {key: read(typed)}):
                assert "should" not in problem and "valid" not in problem, (name, problem)
                if not problem.startswith(f"file, {key}: is "):
                    continue
                offered = remedies(problem, typed)
                assert offered, (name, problem)
                for value in (value for value in offered if value is not None):
                    assert problems(alone, {key: value}) == [], (name, problem, value)
                    followed += 1
    assert followed > 5000


def leaves(node, path=()):
    for step, item in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(item, dict | list):
            yield from leaves(item, (*path, step))
        else:
            yield (*path, step), item


def changed(document, path, value):
    node = document = copy.deepcopy(document)
    for step in path[:-1]:
        node = node.setdefault(step, {}) if isinstance(node, dict) else node[step]
    node[path[-1]] = value
    return document


@pytest.mark.parametrize("name", ["gulf-menhaden", "gulf-menhaden-1987", "gulf-menhaden-tagging"])
def test_a_slip_in_a_whole_file_is_mended_to_the_value_meant(name):
    source = Path(__file__).parents[2] / "configs" / f"{name}.yaml"
    document, tried = parse_yaml(source.read_bytes(), name)[0], 0
    for path, value in leaves(document):
        slips = {bool: ["yes" if value else "no"], int: [f"{value}.0"]}.get(type(value), [])
        if type(value) is float and "percent" not in str(path):
            slips = [str(value), str(value).replace(".", ","), f"{100 * value:.10g}%"]
        for slip in slips if path[0] != "sensitivities" else []:
            (problem,) = problems(Config, changed(document, path, slip))
            assert value in remedies(problem, slip), problem
            tried += 1
    assert tried > 5


@pytest.mark.parametrize(
    ("key", "typed", "expected"),
    [
        ("reference_points.f_limit", "0.4", "f_40_percent"),
        ("reference_points.target_percentile", "75%", "write `75`"),
        ("fleets.trawl.landings.cv", "{start: 0.3}", "cannot be estimated"),
        ("fleets.trawl.landings.cv", "-1", "a number greater than 0"),
        ("fleets.trawl.landings.cv", "5%", "write `0.05`"),
        ("fleets.trawl.landings.file", "3", "the name of a file"),
        ("fleets.trawl.landings", "{file: a.csv, cv: 0,3}", "a comma inside { }"),
        ("fleets.trawl.landings", "{file:a.csv}", "a space after the colon"),
        ("fleets.trawl.age_composition.sample_size", "1,000", "write `1000` or `1`"),
        ("fleets.trawl.selectivity", "[0.1, 1]", "{form: by_age, values: [0.1, 1]}"),
        ("recruitment.cv", "{start: 0.3}", "sigma, in its place, can"),
        ("biology.natural_mortality", "{start: 0.3}", "natural_mortality_scale"),
        ("biology.spawning_time", "0,25", "write `0.25`"),
        ("biology.maturity", "0, 0.5, 1", "write `[0, 0.5, 1]`"),
        ("biology.weights", "1", "did you mean weight? That is there already"),
        ("retrospective", "false", "remove it"),
        ("years", "[2001, 2020]", "write `{first: 2001, last: 2020}`"),
    ],
)
def test_one_slip_gives_one_message_with_its_cause(key, typed, expected):
    (problem,) = problems(Config, changed(toy_config(), key.split("."), read(typed)))
    assert expected in problem and "quotes" not in problem


def test_a_dotted_key_in_the_file_is_told_to_nest():
    (problem,) = problems(Config, toy_config() | {"recruitment.sigma": 0.5})
    assert "sigma must be nested under recruitment" in problem


def test_text_that_looks_like_a_number_stays_text_where_no_number_is_taken():
    assert problems(Config, toy_config() | {"name": "0,3", "description": "20%"}) == []
    assert "put it in quotes" in problems(Config, toy_config() | {"name": 2020})[0]
