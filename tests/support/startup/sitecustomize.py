"""Runs first in each Python that the tests start.

Looking for garbage among the libraries' objects, as they load and again at the exit, would take
a third of the time of most.
"""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
