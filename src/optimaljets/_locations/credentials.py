"""Name a URL without its user, password and query, any of which may be a secret."""

from __future__ import annotations

import hashlib
import re
from urllib.parse import unquote

_URL = re.compile(r"(?:\w+::)*[A-Za-z][\w+]+://")
# fsspec chains URLs with "::". A query ends only where the next URL starts.
_LINKS = re.compile(r"::(?=(?:\w+::)*[A-Za-z][\w+]+://)")
# The second form is a password with a bare "/" in it.
_USER = re.compile(r"(?<=://)(?:[^/?]*|[^/:?]*:(?!\d*/|\d+\?).*)@", re.DOTALL)
_WRAPPERS = re.compile(r"(?:\w+::)*")  # such as simplecache::
_WEB = re.compile(r"(?:\w+\+)?(?:http|dav|webdav)s?://", re.IGNORECASE)
_XROOTD = re.compile(r"x?roots?://", re.IGNORECASE)
_WEB_QUERY = re.compile(r"[?#]")
_XROOTD_QUERY = re.compile(r"\?")
# Elsewhere a name may hold "?", unless a parameter or what could be a token follows.
_LIKELY_QUERY = re.compile(r"\?(?=[^/]*=|[^/.]{6,}$)")
_URL_IN_TEXT = re.compile(r"[\w+]*://\S*[^\s'\",:)]")
# Parameters that give access to a file, and do not say which file it is.
_ACCESS = re.compile(
    r"token|auth|sign|secret|password|credential|expires|policy|(api|access).?key"
    r"|key-pair|^(x-amz-|x-goog-|xrd|eos\.|(sig|s[eprtv]|spr|sk[a-z]+)$)",
    re.IGNORECASE,
)
_SHORTEST_SECRET = 6  # a shorter word may be in a message by chance


def is_url(name: object) -> bool:
    """Whether this is a string with a scheme. A ``Path`` is always a path."""
    return isinstance(name, str) and _URL.match(name) is not None


def links(url: str) -> list[str]:
    """Split a chain such as ``zip://a.root::https://host/b.zip``."""
    return _LINKS.split(url)


def takes_queries(url: str) -> bool:
    """Whether the protocol of its path reads any "?" as the start of a query."""
    link = _WRAPPERS.sub("", url, count=1)
    return bool(_WEB.match(link) or _XROOTD.match(link))


def _start_of_query(link: str, start: int = 0) -> int:
    """Return where the query starts, or else the length."""
    if _WEB.match(link):
        mark = _WEB_QUERY
    elif _XROOTD.match(link):
        mark = _XROOTD_QUERY
    else:
        mark = _LIKELY_QUERY
    found = mark.search(link, start)
    return found.start() if found else len(link)


def around_path(url: str) -> tuple[str, str, str]:
    """Split into protocol and user; server and path; query and further links.

    A chain's first URL holds the path.
    """
    chain = _WRAPPERS.sub("", url, count=1)
    link = links(chain)[0]
    user = _USER.search(link)
    start = user.end() if user else link.index("://") + len("://")
    path = link[start : _start_of_query(link, start)].partition("::")[0]
    return url.removesuffix(chain) + link[:start], path, chain[start + len(path) :]


def _bare_and_query(link: str) -> tuple[str, str]:
    link = _USER.sub("", link, count=1)
    start = _start_of_query(link)
    return link[:start], link[start + 1 :]


def _bare(link: str) -> str:
    return _bare_and_query(link)[0]


def _parameters(url: str) -> list[str]:
    queries = (_bare_and_query(link)[1] for link in links(url))
    return [part for query in queries for part in query.split("&") if part]


def without_credentials(name: str) -> str:
    """Drop a URL's user, password and query. Any other name stays as it is."""
    return "::".join(map(_bare, links(name))) if is_url(name) else name


def identity(name: str) -> str:
    """Add a digest of the query, so that inputs differ. A new token changes nothing."""
    parameters = _parameters(name) if is_url(name) else []
    chosen = [p for p in parameters if not _ACCESS.search(p.partition("=")[0])]
    if not chosen:
        return without_credentials(name)
    return f"{without_credentials(name)} (query {_digest('&'.join(sorted(chosen)))})"


def sealed(name: str) -> str:
    """Return a name that holds no secret, and is another for any other URL."""
    bare = without_credentials(name)
    return name if bare == name else f"{bare} ({_digest(name)})"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def scrubbed(message: str, url: str = "") -> str:
    """Take the secrets of this URL, and of any that can be recognised, from a text."""
    known = links(url) if is_url(url) else []
    for link in known:
        message = message.replace(link, _bare(link))
    message = _URL_IN_TEXT.sub(lambda found: _bare(found[0]), message)
    for link in known:  # a library may quote only a part, or spell it its own way
        secrets = [*_USER.findall(link), *_parameters(link)]
        for secret in (s for raw in secrets for s in (raw, unquote(raw))):
            if len(secret) >= _SHORTEST_SECRET:
                message = re.sub(f"[?&]?{re.escape(secret)}", "", message)
    return message
