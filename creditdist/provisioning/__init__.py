"""Expected credit losses under IFRS 9 and CECL."""
