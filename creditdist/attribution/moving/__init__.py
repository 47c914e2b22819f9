"""Contributions under migration and over several years, where an obligor has many outcomes."""
