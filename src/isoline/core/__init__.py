"""Types, the record, errors, and reading and writing files safely."""
