"""Reading users' files, and writing tables, for the command line."""
