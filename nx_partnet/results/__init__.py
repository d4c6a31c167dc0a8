"""What the calls return: results, their summaries and their saved form."""
