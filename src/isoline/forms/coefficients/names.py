"""What an array's name says that it holds."""

import re
from functools import lru_cache

# Whole words come before single letters: NUM_LPF_A is a numerator.
_ROLES = (
    ("b", ("num", "numerator", "numerators")),
    ("a", ("den", "denom", "denominator", "denominators")),
    ("sos", ("sos",)),
    ("ba", ("ba",)),
    ("zpk", ("zpk",)),
    ("gain", ("gain", "gains", "scalevalues")),
    ("z", ("zeros",)),
    ("p", ("poles",)),
    ("b", ("b",)),
    ("a", ("a",)),
    ("gain", ("g", "k")),
    ("z", ("z",)),
    ("p", ("p",)),
    ("taps", ("taps", "tap", "fir", "h")),
    ("values", ("coef", "coefs", "coeff", "coeffs", "coefficient", "coefficients", "biquad")),
)
SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")


@lru_cache(maxsize=1024)
def role(name: str) -> tuple[str, str]:
    """The role ("" if none), and the rest of the name, which the arrays of one filter share."""
    spelt = re.sub(
        r"(?i)scale[ _]?values", "Scalevalues", re.sub(r"(?i)sos[ _]?matrix", "Sos", name)
    )
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", spelt)]
    for found, spellings in _ROLES:
        for at, word in enumerate(words):
            if word in spellings:
                return found, " ".join(words[:at] + words[at + 1 :])
    return "", name


def is_known(label: str) -> bool:
    """Whether this label in a text file, taken alone, announces coefficients."""
    found, rest = role(label.strip()) if len(label) < 80 else ("", "")
    return bool(found) and bool(re.fullmatch(r"\d*|coef\w*", rest))
