from aggswap.cli import main

main()
