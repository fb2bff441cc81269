"""Numbers as OpenDSS writes them."""

import math

# A number on its own has 15 digits, and one in a list has all 17.
ALONE, IN_LIST = 15, 17


def figure(value: float, digits: int = ALONE) -> str:
    if math.isnan(value):
        return "----"
    text = f"{value + 0.0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    if exponent == "-05":
        return "-" * (value < 0) + "0.0000" + mantissa.lstrip("-").replace(".", "")
    return f"{mantissa}E{int(exponent)}" if exponent else text
