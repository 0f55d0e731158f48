"""`python -m symrel` is the command line."""

from symrel.cli import main

if __name__ == "__main__":
    main()
