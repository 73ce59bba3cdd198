"""Where files are: a path, a pipe or a URL.

Local files are opened here and handed on as objects, because uproot, fsspec and
awkward would each find syntax of their own in a name such as ``run::1`` or ``a[1]``.
"""

from .credentials import identity, is_url, sealed, without_credentials
from .errors import blaming, temporary_folder_failed
from .location import STDIN, Location, peek
from .places import Place, as_place, is_dir, subfolder_of, visible_files
from .url import Url

__all__ = [
    "STDIN",
    "Location",
    "Place",
    "Url",
    "as_place",
    "blaming",
    "identity",
    "is_dir",
    "is_url",
    "peek",
    "sealed",
    "subfolder_of",
    "temporary_folder_failed",
    "visible_files",
    "without_credentials",
]
