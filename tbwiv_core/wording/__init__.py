"""What fits and studies show, in sentences and rounded tables. It is text, and never markup."""
