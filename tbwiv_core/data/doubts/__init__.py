"""Signs that a study is not what it seems. Each is pointed out, and nothing is changed."""
