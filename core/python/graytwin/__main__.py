"""`python -m graytwin` is the command."""

from ._command import main

main()
