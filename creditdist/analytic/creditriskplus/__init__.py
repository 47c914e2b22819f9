"""CreditRisk+ (Credit Suisse, 1997): Poisson defaults, whose rates independent gamma variables scale."""
