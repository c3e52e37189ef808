"""The stages of a run, and all that touches files, the network and the screen.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

from tdgen import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
