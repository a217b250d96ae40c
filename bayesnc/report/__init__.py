"""From stored results to summaries, tables, figures and the page. Nothing here fits."""
