"""A program that turns the MAT-file on standard input into JSON on standard output."""

import io
import json
import sys
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from isoline.forms.coefficients.contents import MAX_VALUES


def _plain(value: Any) -> Any:
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.tolist()
    return str(value) if isinstance(value, complex) else "a MATLAB object"


def main() -> None:
    data = sys.stdin.buffer.read()
    if data.startswith(b"MATLAB 7.3"):
        sys.exit("version 7.3 is HDF5")
    stream: Any = io.BytesIO(data)
    if sum(float(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(stream)) > MAX_VALUES:
        sys.exit(f"it holds more than {MAX_VALUES:,} values")
    variables = loadmat(stream, simplify_cells=True)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    json.dump(named, sys.stdout, default=_plain)


if __name__ == "__main__":
    main()
