from sunward.start import main

main()
