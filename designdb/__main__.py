from designdb.cli.app import main

main()
