"""Where tasks run. A backend turns tasks into their records, in any order."""

from collections.abc import Callable, Generator, Sequence

from bayesnc.study.runner.task import Record, Task

#: A task's place in the list that was given, and its records.
Finished = Generator[tuple[int, dict[str, Record]], None, None]
Backend = Callable[[Sequence[Task]], Finished]
