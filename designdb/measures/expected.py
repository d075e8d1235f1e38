"""What a measure comes to, on average, for independent uniform points."""

import math


def random_l2_unanchored(n: int, d: int) -> float:
    """The root of the expected square of T_N, after Morokoff and Caflisch (1994)."""
    return 6.0 ** (-d / 2) * math.sqrt((1 - 2.0**-d) / n)
