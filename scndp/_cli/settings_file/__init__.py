"""`settings=FILE`: keys in a file, which is only data, since people mail such files."""
