"""The questions that users ask: check, adapt, choose, run and report."""
