"""What a table means: kinds of test, signs, units, strengths and curves. Nothing here imports JAX.

Other folders import only the names in ``__init__.pyi``, which load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
