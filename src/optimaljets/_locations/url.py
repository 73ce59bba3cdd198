"""A file or folder that fsspec reaches."""

from __future__ import annotations

import contextlib
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from .._extras import require
from . import xrootd
from .credentials import around_path, scrubbed, takes_queries, without_credentials

_PATIENCE = 120  # seconds that a server may stay silent


def _joined(folder: str, below: str) -> str:
    """Join as ``posixpath`` does, except that ``below`` may start with a slash."""
    is_closed = not folder or folder.endswith("/")
    return folder + below if is_closed or not below else f"{folder}/{below}"


def _without_name(path: str) -> str:
    return re.sub(r"[^/]*/*$", "", path, count=1)


def _is_archive(system: Any) -> bool:
    """Whether it has a table of all its contents."""
    return hasattr(system, "dir_cache")


def _after_doubled_slash(system: Any, folder: str) -> list[str]:
    """Return the rest of each key that goes on with "//", from the second slash on.

    A listing shows these as a folder with no name, which cannot be listed in turn.
    """
    start = f"{folder.rstrip('/')}/"
    keys = system.dir_cache if _is_archive(system) else system.find(folder, detail=True)
    return [
        key.removeprefix(start)
        for key, entry in keys.items()
        if key.startswith(f"{start}/") and entry["type"] == "file" and key[-1] != "/"
    ]


@dataclass(frozen=True, order=True, repr=False)
class Url:
    """What this package needs of ``Path``. As a string, it is safe to show.

    Its relatives keep the query, which may hold the token for a whole folder.

    Attributes
    ----------
    given
        A URL as a user spelt it.
    below
        The way from there to a file in that folder. It is kept apart and never parsed,
        as a server's names may hold "?", "#" or "::".
    """

    given: str
    below: str = ""

    def _extended(self, url: str) -> str:
        if not self.below:
            return url
        head, path, tail = around_path(url)
        if not takes_queries(url):  # XRootD's root is a doubled slash
            path = re.sub("//+$", "/", path)
        return head + _joined(path, self.below) + tail

    @property
    def address(self) -> str:
        """The whole URL, with its secrets."""
        return self._extended(self.given)

    def __str__(self) -> str:
        return self._extended(without_credentials(self.given))

    def __repr__(self) -> str:
        return f"Url({str(self)!r})"

    def __truediv__(self, name: str) -> Url:
        return Url(self.given, _joined(self.below, name))

    @property
    def path(self) -> str:
        """What follows the protocol, with any server's name."""
        return _joined(around_path(self.given)[1], self.below)

    @property
    def is_unambiguous(self) -> bool:
        """Whether a library that is given the address is sure to find the same file."""
        tail = around_path(self.given)[2]
        is_in_doubt = tail.startswith("?") and not takes_queries(self.given)
        return not (is_in_doubt or re.search("[?#]|::", self.path))

    @property
    def name(self) -> str:
        """The last part of the path."""
        return posixpath.basename(self.path.rstrip("/"))

    @property
    def suffix(self) -> str:
        """The name's ending, with its dot."""
        return posixpath.splitext(self.name)[1]

    @property
    def parent(self) -> Url:
        """The folder that holds it."""
        if self.below:
            return Url(self.given, _without_name(self.below))
        head, path, tail = around_path(self.given)
        return Url(head + _without_name(path) + tail)

    @property
    def kind_of_system(self) -> Any:
        """The class of its file system, found without connecting."""
        protocol = re.split("::|://", self.given)[0]
        return require("fsspec", "files").get_filesystem_class(protocol)

    @property
    def is_http(self) -> bool:
        """Whether a web server has it."""
        return self.given.startswith(("http:", "https:"))

    def reason(self, error: BaseException) -> str:
        """Say what a library's error says, less any secret."""
        text = str(error) or type(error).__name__
        if isinstance(error, FileNotFoundError):  # over HTTP, the word for any failure
            cause = error.__cause__
            text = "no such file" if isinstance(cause, KeyError | None) else str(cause)
        return scrubbed(text, self.given).strip()

    def connect(self) -> tuple[Any, str]:
        """Return the file system and the path in it. Keep the first while in use."""
        settings: dict[str, Any] = {}
        if self.is_http:  # by default, aiohttp gives a whole download five minutes
            limit = require("aiohttp", "files").ClientTimeout(
                sock_connect=_PATIENCE, sock_read=_PATIENCE
            )
            settings["client_kwargs"] = {"timeout": limit}
        if re.search(r"(^|::)root://", self.given):
            settings["root"] = xrootd.settings(_PATIENCE)
        system, path = require("fsspec", "files").url_to_fs(self.given, **settings)
        if self.below:
            path = self._path_below(path)
        if xrootd.is_xrootd(system):
            xrootd.check_server(system, path)
        return system, path

    def _path_below(self, folder: str) -> str:
        if not takes_queries(self.given):
            return _joined(folder, self.below)
        if "?" in self.below:
            raise OSError(
                f"{self.below!r} must be renamed, as the protocol takes '?' for the "
                "end of a name"
            )
        folder, mark, query = folder.partition("?")
        return _joined(folder, self.below) + mark + query

    def _kind(self) -> str | None:
        system, path = self.connect()
        if not xrootd.is_xrootd(system):
            system.invalidate_cache()  # another process may have written since
        if not path.strip("/") and not self.is_http:  # an archive has no entry for it
            return "directory"
        try:
            return str(system.info(path)["type"])
        except OSError as error:
            if isinstance(error, FileNotFoundError) or xrootd.is_absent(error):
                return None
            raise

    def exists(self) -> bool:
        """Whether there is a file or a folder."""
        return self._kind() is not None

    def is_dir(self) -> bool:
        """Whether it is a folder, or a web server's list of one."""
        if not self.is_http:
            return self._kind() == "directory"
        # Each request may cost a whole download, or use up a link.
        if urlsplit(self.address).query or (self.suffix and self.path[-1] != "/"):
            return False
        system, path = self.connect()
        with contextlib.suppress(OSError):  # whoever opens it will say why
            is_page = system.info(path).get("mimetype") == "text/html"
            return is_page and bool(self.children())
        return False

    def children(self) -> dict[Url, bool]:
        """Return what is in this folder, and for each whether it is a folder."""
        system, path = self.connect()
        if not xrootd.is_xrootd(system):
            system.invalidate_cache()
        found = {}
        has_doubled_slash = _is_archive(system)  # whose listing would not say
        for entry in system.ls(path, detail=True):
            whole, kind = entry["name"], entry["type"]
            if self.is_http:  # a page's link may lead to a part or a view of a file
                whole = re.split("[?#]", whole)[0]
                kind = "directory" if whole.endswith("/") else kind
            if whole.strip("/") != path.strip("/"):
                child = self / posixpath.basename(whole.rstrip("/"))
                if kind not in ("file", "directory"):  # a link
                    kind = child._kind()
                found[child] = kind == "directory"
            elif kind == "directory" and not self.is_http:
                has_doubled_slash = True
        if has_doubled_slash:
            names = _after_doubled_slash(system, path)
            found.update({self / name: False for name in names})
        return found

    def unlink(self, missing_ok: bool = False) -> None:
        """Delete the file."""
        if not missing_ok or self.exists():
            system, path = self.connect()
            system.rm_file(path)

    @contextlib.contextmanager
    def reading(self, **options: Any) -> Iterator[Any]:
        """Yield the open file. An archive closes it once the file system is gone."""
        try:
            system, path = self.connect()
            if xrootd.is_xrootd(system):  # unlike opening, this can be interrupted
                system.info(path)
            else:
                system.invalidate_cache()  # which may hold an earlier file's size
            file = system.open(path, "rb", **options)
        except KeyError:  # an archive's word for it
            raise OSError("cannot be opened: no such file") from None
        except OSError as error:
            raise OSError(f"cannot be opened: {self.reason(error)}") from None
        with contextlib.closing(file):
            yield file
