import sys

from smtorch.cli import main

if __name__ == "__main__":
    sys.exit(main(["plan", *sys.argv[1:]]))
