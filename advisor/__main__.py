# A worker process of the web service runs this file by its path, and not as a part of the package.
from advisor.cli import main

if __name__ == "__main__":
    main()
