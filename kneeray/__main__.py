from kneeray.cli.main import main

main()
