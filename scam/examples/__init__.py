"""The examples that ship with scam, and the one that is made from the authors' public file."""

import hashlib
import os
import re
import tempfile
import warnings
from pathlib import Path

from scam.errors import InputError
from scam.folders import cache_root, folder_contents, write_new_files

PUBLISHED = "gulf-menhaden-2007"
_PUBLISHED_SUMMARY = "Gulf menhaden: the published 2007 run, from the authors' input (downloaded)."


def _shipped() -> Path:
    """The folder with configs/ and data/: inside the package, or the root of a checkout."""
    package = Path(__file__).parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def list_examples() -> dict[str, str]:
    """Each example's name and one-line description."""
    found = {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in (_shipped() / "configs").glob("*.yaml")
    }
    return dict(sorted({**found, PUBLISHED: _PUBLISHED_SUMMARY}.items()))


def download(address: str, sha256: str) -> bytes:
    """The file at ``address``, checked against its checksum and kept in the cache folder."""
    import pooch

    pooch.get_logger().setLevel("WARNING")
    remedy = f"get the file from {address} on another machine, and give it with --source FILE"
    try:
        path = pooch.retrieve(
            address,
            f"sha256:{sha256}",
            fname=sha256,
            path=cache_root() / "downloads",
            downloader=pooch.HTTPDownloader(timeout=20),
        )
    except OSError as error:
        raise InputError(
            f"the download failed ({type(error).__name__}); check the network, or {remedy}. "
            "The example gulf-menhaden needs no network."
        ) from None
    except ValueError:
        raise InputError(
            f"the downloaded file has the wrong checksum, so it was not used; {remedy}"
        ) from None
    return Path(path).read_bytes()


def _published_files(source: str | os.PathLike[str] | None) -> dict[str, bytes]:
    from scam.examples import beaufort
    from scam.text import read_bytes

    data = (
        download(beaufort.ADDRESS, beaufort.SHA256) if source is None else read_bytes(Path(source))
    )
    is_original = hashlib.sha256(data).hexdigest() == beaufort.SHA256
    with tempfile.TemporaryDirectory() as scratch:
        beaufort.convert(data, str(source or beaufort.ADDRESS), Path(scratch), is_original)
        files = folder_contents(Path(scratch))
    if not is_original:
        warnings.warn(
            f"{source} has a different checksum from the authors' file, so its results may "
            "differ from the published ones.",
            stacklevel=3,
        )
    return files


def _shipped_files(name: str) -> dict[str, bytes]:
    text = (_shipped() / "configs" / f"{name}.yaml").read_text(encoding="utf-8")
    files = {"config.yaml": re.sub(r"\.\./data/[\w-]+/", "data/", text).encode()}
    for folder in sorted(set(re.findall(r"\.\./data/([\w-]+)/", text))):
        files |= {
            f"data/{path}": data
            for path, data in folder_contents(_shipped() / "data" / folder).items()
        }
    return files


def write_example(
    name: str,
    folder: str | os.PathLike[str] | None = None,
    *,
    source: str | os.PathLike[str] | None = None,
) -> Path:
    """Write an example's config.yaml and data into ``folder``, and return the YAML's path.

    Args:
        name: one of those that ``scam example`` lists. Only gulf-menhaden-2007 needs a network.
        folder: where to write; by default, ``name``. No file in it is replaced.
        source: a local copy of the input that gulf-menhaden-2007 would download.

    Example:
        >>> scam.write_example("gulf-menhaden", "menhaden").as_posix()
        'menhaden/config.yaml'
    """
    from scam.config.faults import suggestion

    if name not in (known := list(list_examples())):
        raise InputError(f"there is no example {name!r}; {suggestion(name, known)}")
    if source is not None and name != PUBLISHED:
        raise InputError(f"--source is for the example {PUBLISHED} alone; leave it out")
    files = _published_files(source) if name == PUBLISHED else _shipped_files(name)
    return write_new_files(Path(name if folder is None else folder), files) / "config.yaml"
