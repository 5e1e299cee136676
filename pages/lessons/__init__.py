"""The course on the Learn page: one lesson a file, in the frame that ``lesson.py`` draws."""
