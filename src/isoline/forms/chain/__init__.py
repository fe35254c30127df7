"""Several filters in a row as one Subject, and the converter that may stand between them."""
