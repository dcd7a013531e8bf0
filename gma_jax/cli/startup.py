"""Keeping short commands short."""

import atexit
import gc


def spare_the_collector() -> None:
    """Imports and tracing make many lasting objects. Scan them seldom, and not again on the way out."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
