"""mbkin: the kinematics of spatial mechanisms with closed loops.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so the command line starts
quickly.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
