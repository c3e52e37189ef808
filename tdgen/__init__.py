"""The physics of a finite-β Titov–Démoulin filament in the Sun's potential field.

Arrays in, arrays out. Points are Cartesian Carrington coordinates in solar radii, with +x at
longitude 0 and +z north; fields are in gauss and angles in degrees. A field is a callable from
points (…, 3) to B (…, 3), and fields add.

The public names are listed in ``__init__.pyi`` and load on first use.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
