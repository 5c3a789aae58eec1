from sunward.supervisor import main

main()
