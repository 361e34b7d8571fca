"""`python -m reorder`."""

from reorder.cli.app import main

main()
