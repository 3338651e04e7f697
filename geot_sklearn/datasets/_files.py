"""Finding, downloading, verifying and reading the files in the registry."""

from __future__ import annotations

import csv
import os
import warnings
from pathlib import Path
from typing import Any

_TIMEOUT = (5, 60)  # seconds to connect, and to wait for more data


def packaged(name: str) -> Path:
    """Return a file from data/, which a wheel holds inside the package."""
    package = Path(__file__).parents[1]
    folder = package / "_data"
    return (folder if folder.is_dir() else package.parent / "data") / name


def registry() -> dict[str, dict[str, str]]:
    """Return the address, checksum and terms of each file, by its name."""
    with packaged("registry.tsv").open(encoding="utf-8", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def cache_folder() -> Path:
    """Return the user's cache."""
    import pooch

    return Path(pooch.os_cache("geot_sklearn"))


def fetch(name: str, download: bool = True) -> Path:
    """Return a verified copy of a file: from GEOT_SKLEARN_DATA, the cache, or the web."""
    import pooch

    entry, cache = registry()[name], cache_folder()
    if folder := os.environ.get("GEOT_SKLEARN_DATA"):
        path = Path(folder).expanduser() / name
        if path.is_file():
            if pooch.file_hash(str(path)) != entry["sha256"]:
                raise OSError(
                    f"{path} differs from the published file: its SHA-256 should be "
                    f"{entry['sha256']}. Remove it, or replace it with {entry['url']}."
                )
            return path
    path = cache / name
    if path.is_file() and pooch.file_hash(str(path)) == entry["sha256"]:
        return path
    cause = "download=False was given"
    if download:
        logger = pooch.get_logger()
        level = logger.level
        logger.setLevel("WARNING")  # it would print each download
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
            pooch.retrieve(
                entry["url"], entry["sha256"], path.name, path.parent, None, downloader
            )
            return path
        except ValueError:
            cause = "the download does not have the published checksum"
        except OSError as error:
            cause = f"the download failed ({type(error).__name__})"
        finally:
            logger.setLevel(level)
    raise OSError(
        f"There is no copy of {name}, and {cause}. Save {entry['url']} as {path}, or as "
        f"{name} inside a folder that the variable GEOT_SKLEARN_DATA names."
    )


def fetch_all(folder: str, download: bool = True) -> dict[str, Path]:
    """Return every file of a data set, by its name within the data set's folder."""
    names = [name for name in registry() if name.startswith(f"{folder}/")]
    return {name.partition("/")[2]: fetch(name, download) for name in names}


def read_r_objects(path: Path) -> dict[str, Any]:
    """Return the objects in a file that R saved, by their names."""
    import rdata

    with warnings.catch_warnings():
        # Dates stay numbers, and the classes of R's sp package become plain namespaces.
        warnings.filterwarnings("ignore", "Missing constructor for R class")
        warnings.filterwarnings("ignore", "Unknown encoding")  # these files are all ASCII
        return dict(rdata.read_rda(path))
