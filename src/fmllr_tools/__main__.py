from fmllr_tools.cli.main import main

main()
