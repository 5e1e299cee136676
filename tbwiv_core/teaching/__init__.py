"""The Learn page's examples, and what it says of a simulated study's truth."""
