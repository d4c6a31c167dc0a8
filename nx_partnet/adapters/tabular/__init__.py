"""Tables with a row for each edge, from a file or a DataFrame."""
