from foreride.cli import main

main()
