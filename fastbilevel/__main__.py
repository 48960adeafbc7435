"""`python -m fastbilevel` is the `fastbilevel` command."""

from fastbilevel.cli import main

if __name__ == "__main__":
    main()
