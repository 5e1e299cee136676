from tbwiv_core.cli import main

main()
