"""Any user's file as rows and named columns: encodings, separators, numbers and workbooks.

Other folders import only the names in ``__init__.pyi``, which load on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
