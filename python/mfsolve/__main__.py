from _mfsolve_command import main

main()
