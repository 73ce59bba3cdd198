"""A file or folder that fsspec reaches."""

from __future__ import annotations

import contextlib
import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from .._extras import require
from . import xrootd
from .credentials import scrubbed, without_credentials

_PATIENCE = 120  # seconds that a server may stay silent
# A chain's first URL holds the path. It ends at the query, or at the next link.
_PATH = re.compile(r"(?<=://).*?(?=\?|::|$)", re.DOTALL)


@dataclass(frozen=True, order=True, repr=False)
class Url:
    """What this package needs of ``Path``. As a string, it is safe to show.

    Its relatives keep the query, which may hold the token for a whole folder.
    """

    address: str

    def __str__(self) -> str:
        return without_credentials(self.address)

    def __repr__(self) -> str:
        return f"Url({str(self)!r})"

    def _with_path(self, change: Callable[[str], str]) -> Url:
        return Url(_PATH.sub(lambda path: change(path[0]), self.address, count=1))

    def __truediv__(self, name: str) -> Url:
        return self._with_path(lambda path: posixpath.join(path, name))

    @property
    def path(self) -> str:
        """What follows the protocol, with any server's name."""
        return str(_PATH.findall(str(self))[0])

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
        return self._with_path(lambda path: re.sub(r"[^/]*/*$", "", path, count=1))

    @property
    def kind_of_system(self) -> Any:
        """The class of its file system, found without connecting."""
        protocol = re.split("::|://", self.address)[0]
        return require("fsspec", "files").get_filesystem_class(protocol)

    @property
    def is_http(self) -> bool:
        """Whether a web server has it."""
        return self.address.startswith(("http:", "https:"))

    def reason(self, error: BaseException) -> str:
        """Say what a library's error says, less any secret."""
        text = str(error) or type(error).__name__
        if isinstance(error, FileNotFoundError):  # over HTTP, the word for any failure
            cause = error.__cause__
            text = "no such file" if isinstance(cause, KeyError | None) else str(cause)
        return scrubbed(text, self.address).strip()

    def connect(self) -> tuple[Any, str]:
        """Return the file system and the path in it. Keep the first while in use."""
        settings: dict[str, Any] = {}
        if self.is_http:  # by default, aiohttp gives a whole download five minutes
            limit = require("aiohttp", "files").ClientTimeout(
                sock_connect=_PATIENCE, sock_read=_PATIENCE
            )
            settings["client_kwargs"] = {"timeout": limit}
        if re.search(r"(^|::)root://", self.address):
            settings["root"] = xrootd.settings(_PATIENCE)
        system, path = require("fsspec", "files").url_to_fs(self.address, **settings)
        if xrootd.is_xrootd(system):
            xrootd.check_server(system, path)
        return system, path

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
        for entry in system.ls(path, detail=True):
            whole = entry["name"].rstrip("/")
            name = posixpath.basename(whole)
            is_link_to_self = self.is_http and re.search("[?#]", name)
            if whole != path.rstrip("/") and not is_link_to_self:
                kind = entry["type"]
                if kind not in ("file", "directory"):  # a link
                    kind = (self / name)._kind()
                found[self / name] = kind == "directory"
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
            file = system.open(path, "rb", **options)
        except KeyError:  # an archive's word for it
            raise OSError("cannot be opened: no such file") from None
        except OSError as error:
            raise OSError(f"cannot be opened: {self.reason(error)}") from None
        with contextlib.closing(file):
            yield file
