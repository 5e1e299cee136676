"""The numbers behind each lesson's picture, and what the app says of a simulated study's truth.

They need no compiled engine, so that a lesson answers at once in a new install.
"""
