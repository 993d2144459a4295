"""`python -m advisor`. A web worker runs this file by its path, and so it has no relative import."""

from advisor.cli import main

if __name__ == "__main__":
    main()
