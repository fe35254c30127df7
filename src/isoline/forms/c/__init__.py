"""C source and shared libraries as a Subject."""
