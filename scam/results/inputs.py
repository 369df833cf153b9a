"""An assessment's YAML and tables in a form that reruns wherever it is put."""

import contextlib
import hashlib
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from scam.config.overrides import to_document
from scam.config.yaml_text import dump_yaml
from scam.errors import InputError
from scam.inputs.assessment import Assessment

_HEADER = (
    "The configuration of this run, with any changes applied. `scam run` on it repeats the run."
)


def _named_files(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if isinstance(node.get("file"), str):
            yield node["file"]
        node = list(node.values())
    if isinstance(node, list):
        for item in node:
            yield from _named_files(item)


def _stored_names(names: list[str]) -> dict[str, str]:
    """A path within inputs/ for each file, which is safe and unique on any file system."""
    stored: dict[str, str] = {}
    for name in names:
        path = PurePosixPath(name.replace("\\", "/"))
        stem, ending = (re.sub(r"[^\w.-]", "_", part)[:80] for part in (path.stem, path.suffix))
        candidate, copies = f"data/{stem}{ending}", 1
        while candidate.casefold() in {taken.casefold() for taken in stored.values()}:
            copies += 1
            candidate = f"data/{stem}_{copies}{ending}"
        stored[name] = candidate
    return stored


def _renamed(node: Any, stored: dict[str, str], anywhere: bool = False, key: str = "") -> Any:
    """``node`` with its files' new names. In a sensitivity a name may stand under any key."""
    if isinstance(node, dict):
        return {
            inner: _renamed(item, stored, anywhere or (not key and inner == "sensitivities"), inner)
            for inner, item in node.items()
        }
    if isinstance(node, list):
        return [_renamed(item, stored, anywhere, key) for item in node]
    return stored.get(node, node) if isinstance(node, str) and (anywhere or key == "file") else node


def portable_inputs(assessment: Assessment) -> tuple[dict[str, bytes], dict[str, str]]:
    """The contents of inputs/ by path, and the SHA-256 of each."""
    from scam.analyses.validation.sensitivities import sensitivity_variants

    document, files = to_document(assessment.config), assessment.files
    # Sections that were not run may be faulty; the files that they do have are kept all the same.
    for name in _named_files(document):
        with contextlib.suppress(InputError):
            files.read(name)
    with contextlib.suppress(InputError):
        sensitivity_variants(assessment)
    stored = _stored_names(sorted(files.contents))
    inputs = {"config.yaml": dump_yaml(_renamed(document, stored), header=_HEADER).encode()}
    inputs |= {path: files.contents[name] for name, path in stored.items()}
    return inputs, {path: hashlib.sha256(data).hexdigest() for path, data in inputs.items()}
