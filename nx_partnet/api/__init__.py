"""The public functions. Each checks its input, converts it, runs an engine, and builds the result."""
