"""What the pages of studies and of fits share: tables in each markup, figures and templates."""
