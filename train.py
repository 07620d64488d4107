"""The main job: `python train.py data=nonan` is `gaitsig train data=nonan`."""

import sys

from gaitsig.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
