"""Reading notices in a test."""


def codes(notices):
    return [notice.code for notice in notices]


def the_one(notices, code):
    """The only notice with this code."""
    (found,) = [notice for notice in notices if notice.code == code]
    return found
