"""The gate and the audit file: what turns a Record into an exit code and a folder."""
