"""The settings of this form. Kept light: `--help` imports it."""

from isoline.core.model import Option

FORMS = {
    "taps": "FIR taps, the newest sample's first",
    "ba-rows": "b in the first row, a in the second",
    "ba-columns": "b in the first column, a in the second",
    "sos": "sections b0 b1 b2 [a0] a1 a2, feedback subtracted as in SciPy and MATLAB",
    "zpk": "zeros, poles and gain",
    "cmsis": "CMSIS-DSP biquads, feedback added",
    "cmsis-fir": "CMSIS-DSP FIR taps, the oldest sample's first",
}

OPTIONS: tuple[Option, ...] = (
    Option("form", str, "What a coefficient file's numbers are, if unclear.", tuple(FORMS)),
    Option(
        "array",
        str,
        "The array to take from a coefficient file; twice for numerator and denominator.",
        multiple=True,
        metavar="NAME",
    ),
    Option(
        "arithmetic",
        str,
        "Run coefficients in this arithmetic (default: what the file states, else float64).",
        ("float64", "float32", "q15", "q31"),
    ),
    Option("post_shift", int, "The postShift of Q15 or Q31 biquads.", metavar="BITS"),
    Option("scale", float, "Divide the taps or the numerator by this, e.g. 32768.", metavar="N"),
    Option("forward_backward", bool, "Run the coefficients forward, then backward."),
    Option("subtract", bool, "The coefficients estimate the baseline: subtract their output."),
)
