"""Prints pip constraints that hold each dependency at its lower bound."""

import re
import tomllib
from pathlib import Path

settings = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
project = tomllib.loads(settings)["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
    if bound := re.match(r"([\w.-]+)(?:\[\w+\])?>=([\d.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
