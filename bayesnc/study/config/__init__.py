"""What a study is. Nothing here imports numba or pandas, so that checking a config is quick."""
