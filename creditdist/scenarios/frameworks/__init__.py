"""The EBA's, the Federal Reserve's and the Bank of England's stress tests."""
