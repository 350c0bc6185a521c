"""mbkin: the kinematics of spatial mechanisms with closed loops.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so the command line starts
quickly.
"""

import lazy_loader

from mbkin import notebook as _notebook
from mbkin._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _notebook_html(found: object) -> str:
    from mbkin.report.api import notebook_html

    return notebook_html(found)


# Reports build on every other layer, so those are handed this function and never import it.
_notebook.Shown._render = _notebook_html  # type: ignore[misc]
