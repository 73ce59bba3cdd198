"""How names become places, and what is shown of them."""

from pathlib import Path

import pytest

from optimaljets._locations import Location, Url, as_place, blaming, identity, sealed
from optimaljets._readers.inputs import tell_apart

URLS = {
    "https://h/a b.root?token=SECRET": "https://h/a b.root",
    "https://h/a.root?authz=Bearer SECRET": "https://h/a.root",
    "https://h/it's.root?token='SECRET'": "https://h/it's.root",
    "https://me:my SECRET@h/a.root": "https://h/a.root",
    "https://me:a/b?SECRET@h/a.root": "https://h/a.root",
    "https://h:80?auth=a@b&token=SECRET": "https://h:80",
    "root://h:1094//a@b.root?authz=a::SECRET": "root://h:1094//a@b.root",
    "zip://a b::simplecache::s3://b/c d?X-Amz-Signature=SECRET": (
        "zip://a b::simplecache::s3://b/c d"
    ),
}


@pytest.mark.parametrize(("url", "shown"), URLS.items())
def test_credentials_are_hidden(url, shown):
    assert str(Location(url)) == str(Url(url)) == identity(url) == shown
    assert "SECRET" not in f"{Url(url)!r} {sealed(url)} {Url(url) / 'x'}"
    for quoted in (url, url.replace(" ", "%20")):
        with pytest.raises(ValueError, match="failed") as got, blaming(Location(url)):
            raise OSError(f"reading '{quoted}' failed")
        assert "SECRET" not in str(got.value)
        assert got.value.__cause__ is None


def test_safe_names_stay_as_they_are():
    for name in ("a?b#c", identity("https://h/get?id=1"), sealed("https://h/a?b")):
        assert identity(name) == sealed(name) == name


def test_urls_that_differ_only_in_a_token_are_numbered():
    places = [Location(f"https://h/get?token={token}") for token in "aba"]
    assert list(map(str, tell_apart(places))) == [
        "https://h/get",
        "https://h/get (2)",
        "https://h/get",
    ]


def test_relatives_keep_the_query():
    url = Url("zip://a/b.root::root://h//c.zip?authz=x")
    assert (url.parent / "d").address == "zip://a/d::root://h//c.zip?authz=x"
    assert (Url("root://h//a?authz=x/y") / "b").address == "root://h//a/b?authz=x/y"


def test_file_urls(tmp_path):
    assert as_place("file:///C:/data/a%20b.root") == Path("C:/data/a b.root")
    assert as_place("file://localhost/data/a.root") == Path("/data/a.root")
    path = tmp_path / "é %41" / "new.root"
    path.parent.mkdir()
    assert as_place(path.as_uri()) == path
    assert as_place(f"file:///{path.as_posix().lstrip('/')}") == path
