from mbkin.cli import main

main()
