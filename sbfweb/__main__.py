from sbfweb.cli import main

main()
