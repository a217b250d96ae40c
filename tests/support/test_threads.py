import threading

import pytest

from bayesnc.support.machine import each


def test_results_keep_their_order_though_they_end_out_of_it():
    last_began = threading.Event()

    def work(item):
        if item == 9:
            last_began.set()
        return item if item or last_began.wait(30) else None

    assert each(work, range(10), 2) == list(range(10))


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_error_is_raised_and_later_items_are_not_begun(threads):
    begun = []

    def work(item):
        begun.append(item)
        raise IndexError(item)

    with pytest.raises(IndexError, match=r"^0$"):
        each(work, range(100), threads)
    assert len(begun) <= threads
