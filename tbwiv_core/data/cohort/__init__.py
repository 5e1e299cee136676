"""The subjects and visits that a model sees, and all that was left out on the way."""
