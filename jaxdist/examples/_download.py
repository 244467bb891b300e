"""Fetching public files into a cache, whole or not at all."""

import hashlib
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pooch
import requests

from jaxdist._errors import InputError
from jaxdist._runtime import cache_folder

_RETRIES = 2
_TIMEOUT = 60


class Remote(NamedTuple):
    """A public file.

    Attributes:
        name: What it is called in a mirror.
        read: Returns its data, and raises if the file is anything else.
        days: How long a cached copy counts as current.
    """

    name: str
    address: str
    read: Callable[[Path], Any]
    days: float

    def located(self, mirror: str | None) -> str:
        return self.address if mirror is None else f"{mirror.rstrip('/')}/{self.name}"


def fetch(remote: Remote, mirror: str | None = None) -> Any:
    """The data of a file from the agency, or from a `mirror`: a base address or a folder."""
    address = remote.located(mirror)
    try:
        if address.startswith(("http://", "https://")):
            return _read(remote, _cached(remote, address))
        return _read(remote, Path(address).expanduser())
    except (OSError, ValueError) as error:
        raise InputError(
            f"{remote.name} could not be had from {address}: {error} To fetch it by hand, save "
            f"{remote.address} as {remote.name} in a folder with the other files that --list "
            "names, and give that folder as --mirror."
        ) from error


def _read(remote: Remote, path: Path) -> Any:
    with path.open("rb") as file:
        if file.read(512).lstrip().startswith(b"<"):
            raise ValueError("a web page came in place of the data.")
    return remote.read(path)


def _cached(remote: Remote, address: str) -> Path:
    # Each server has a folder of its own, so that a mirror's files never pass for the agency's.
    folder = cache_folder() / "downloads" / hashlib.sha256(address.encode()).hexdigest()[:12]
    path = folder / remote.name
    if path.exists() and time.time() - path.stat().st_mtime > remote.days * 86_400:
        path.unlink()

    def download(url: str, temporary: str, store: pooch.Pooch) -> None:
        """Pooch tries again on a ValueError, and keeps the file only if there is none."""
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT, chunk_size=1 << 16)(url, temporary, store)
        except requests.RequestException as error:
            raise ValueError(f"{error}.") from error
        named = Path(temporary).rename(Path(temporary).with_name(f"unchecked-{remote.name}"))
        try:
            _read(remote, named)
        finally:
            named.rename(temporary)

    pooch.get_logger().setLevel(logging.WARNING)
    files: dict[str, Any] = {"registry": {remote.name: None}, "urls": {remote.name: address}}
    store = pooch.create(folder, "", retry_if_failed=_RETRIES, **files)
    return Path(store.fetch(remote.name, downloader=download))
