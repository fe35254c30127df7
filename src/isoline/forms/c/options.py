"""The settings of this form. Kept light: `--help` imports it."""

from pathlib import Path

from isoline.core.model import Option

OPTIONS: tuple[Option, ...] = (
    Option("cc", str, "C: the compiler (default: $CC or $CXX).", metavar="COMMAND"),
    Option("cflags", str, "C: the compiler's flags (default -O2).", metavar="FLAGS"),
    Option("c_source", Path, "C: another file to build with it.", multiple=True, metavar="FILE"),
    Option("c_header", Path, "C: the header of a shared library.", metavar="FILE"),
    Option("c_init", str, "C: the init function, or none (default: by name).", metavar="NAME"),
    Option("c_reset", str, "C: the reset function, or none (default: by name).", metavar="NAME"),
    Option("cpp_new", str, "C++: builds the object, with --set as macros.", metavar="EXPRESSION"),
    Option("c_block", int, "The same as --block.", metavar="N"),
)
CPP_SOURCES = (".cpp", ".cc", ".cxx")
HEADERS = (".h", ".hpp", ".hh", ".hxx")
SOURCE_SUFFIXES = (".c", *CPP_SOURCES, *HEADERS, ".ino")
SUFFIXES = (*SOURCE_SUFFIXES, ".so", ".dylib", ".dll")
