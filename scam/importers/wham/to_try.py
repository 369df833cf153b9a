"""The options that the imported YAML suggests in its comments."""

from typing import Any, NamedTuple

from scam.config.yaml_writer import Keys, dump_yaml


class Suggestion(NamedTuple):
    """Some ``settings`` for the mapping at ``within``, shown above its key ``above``."""

    words: str
    within: Keys
    above: str
    settings: dict[str, Any]


def suggestions(sections: dict[str, Any]) -> list[Suggestion]:
    """In the order in which to try them. Each works with all that come before it."""
    name, fleet = next(iter(sections["fleets"].items()))
    found = [
        Suggestion(
            "Random recruits about a mean, in place of the next lines",
            (),
            "recruitment",
            {"recruitment": {"curve": "mean", "sigma": {}}},
        ),
        Suggestion("Then random numbers at every age", (), "recruitment", {"survival": {}}),
        Suggestion(
            "Or with correlated deviations; recruitment takes a year_correlation too",
            (),
            "recruitment",
            {"survival": {"age_correlation": {}, "year_correlation": {}}},
        ),
        Suggestion(
            "A first year in equilibrium, in place of the next lines; or form: random",
            (),
            "initial",
            {"initial": {"form": "equilibrium", "recruits": {}, "f": {}}},
        ),
        Suggestion(
            "Yearly deviations, in any block",
            ("fleets", name, "selectivity", "0"),
            "form",
            {"deviations": {"year_correlation": {}}},
        ),
        Suggestion(
            "Yearly deviations of M",
            ("biology",),
            "natural_mortality",
            {"natural_mortality_deviations": {"shared": True, "year_correlation": {}}},
        ),
    ]
    if "age_composition" in fleet:
        words = "A likelihood that estimates its scatter, or dirichlet or dirichlet_multinomial"
        within = ("fleets", name, "age_composition")
        found.insert(2, Suggestion(words, within, "file", {"likelihood": "logistic_normal"}))
    for index in list(sections["indices"])[:1]:
        found += [
            Suggestion(
                "An estimated scale on its sd", ("indices", index), "file", {"sd_scale": {}}
            ),
            Suggestion(
                "Yearly deviations of its catchability",
                ("indices", index),
                "file",
                {"catchability_deviations": {"year_correlation": {}}},
            ),
        ]
    covariate = {"file": "temperature.csv", "recruitment": {"lag": 1}}
    words = "A covariate, from a table with the columns year, value and sd"
    return [*found, Suggestion(words, (), "likelihood", {"covariates": {"temperature": covariate}})]


def as_comments(sections: dict[str, Any]) -> dict[Keys, str]:
    """By the key that each stands above. Without its # a setting is valid where it stands."""
    comments: dict[Keys, str] = {}
    for words, within, above, settings in suggestions(sections):
        key, text = (*within, above), f"To try. {words}:\n{dump_yaml(settings)}"
        comments[key] = comments.get(key, "") + text
    return comments
