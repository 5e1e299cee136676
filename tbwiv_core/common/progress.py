"""How long work tells its caller where it has got to."""

from collections.abc import Callable

# Called now and then with the stage and the fraction done. To stop the work, it raises.
Progress = Callable[[str, float], None]
