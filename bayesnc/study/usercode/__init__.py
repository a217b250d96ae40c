"""Users' Python and R. Each piece runs in a process of its own, so nothing that it does can reach another.

- `entry` is what a config names, and `python` and `r` are the two languages.
- `process` starts, asks, limits and kills a process. `serve.py` and `serve.R` are the programs that answer.
- `marks` turns what a process has loaded into a record of whether a stored fit is still good.
"""
