"""Granular micromechanics failure envelopes in JAX.

The public names are listed in ``__init__.pyi``. They load on first use, so that ``gma --help`` does not wait for JAX.
"""

import lazy_loader

# This notes the state of the source before any of it is loaded.
from gma_jax import source as source

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
