"""One reader for each family of files. A reader takes a File and lists the tables in it."""
