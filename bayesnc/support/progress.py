"""How long work says where it is."""

from collections.abc import Callable

#: Called with how many steps are done, and how many there are to do.
Progress = Callable[[int, int], None]
