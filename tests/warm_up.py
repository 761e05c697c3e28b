"""Compile the kernels once, so that the test workers do not each do it."""

from bayesrel.cli import app

if __name__ == "__main__":
    app(["demo"], standalone_mode=False)
