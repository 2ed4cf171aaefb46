from mesoscopic.cli import main

main()
