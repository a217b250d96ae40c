"""The report of a study: its summary, comparisons, tables and page."""
