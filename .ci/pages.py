"""Fail if a page of docs/ is not in the built manual, whose folder is the argument."""

import html
import re
import sys
from pathlib import Path

for page in sorted(Path("docs").glob("*.md")):
    title = page.read_text("utf-8").partition("\n")[0].lstrip("# ").replace("`", "")
    built = Path(sys.argv[1], f"{page.stem}.html")
    text = built.read_text("utf-8") if built.exists() else ""
    # Sphinx silently writes its own search page and indices over pages of those names.
    headings = [re.sub("<.*?>", "", h) for h in re.findall("<h1>(.*?)</h1>", text)]
    words = [re.findall(r"\w+", html.unescape(h)) for h in (title, *headings)]
    if page.stem in ("search", "genindex", "py-modindex") or words[0] not in words[1:]:
        raise SystemExit(f"{page} is not in the built manual")
