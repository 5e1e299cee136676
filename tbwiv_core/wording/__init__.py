"""What the results mean, in sentences and rounded tables. It is text, and never markup."""
