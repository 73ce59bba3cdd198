"""Fail if the built manual, whose folder is the argument, lacks a page or its plots."""

import html
import re
import sys
from pathlib import Path

manual = Path(sys.argv[1])


def built(name: str) -> str:
    """Return a page's HTML, or nothing if it was not built."""
    path = manual / f"{name}.html"
    return path.read_text("utf-8") if path.exists() else ""


for page in sorted(Path("docs").glob("*.md")):
    title = page.read_text("utf-8").partition("\n")[0].lstrip("# ").replace("`", "")
    # Sphinx silently writes its own search page and indices over pages of those names.
    headings = re.findall("<h1>(.*?)</h1>", built(page.stem))
    headings = [re.sub("<.*?>", "", heading) for heading in headings]
    words = [re.findall(r"\w+", html.unescape(h)) for h in (title, *headings)]
    if page.stem in ("search", "genindex", "py-modindex") or words[0] not in words[1:]:
        raise SystemExit(f"{page} is not in the built manual")

tutorials = [f"tutorials/{path.stem}" for path in Path("binder").glob("*.ipynb")]
for name in ["start", *tutorials]:
    if "cell_output" not in built(name) or "_images/" not in built(name):
        raise SystemExit(f"{name} shows no output or no plot in the built manual")
