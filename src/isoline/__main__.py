"""`python -m isoline`."""

from isoline.cli import main

if __name__ == "__main__":
    main()
