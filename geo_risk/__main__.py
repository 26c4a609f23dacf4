from geo_risk.cli import main

main()
