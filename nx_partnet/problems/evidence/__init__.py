"""The evidence for a matching, with a module for each kind of source."""
