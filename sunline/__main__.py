from sunline.cli.main import main

main()
