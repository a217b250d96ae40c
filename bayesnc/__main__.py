"""`python -m bayesnc`."""

from bayesnc.cli import main

if __name__ == "__main__":
    main()
