"""Run the command line as ``python -m tbwiv_core``."""

from tbwiv_core.cli import main

main()
