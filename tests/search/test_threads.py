import threading

import threadpoolctl

from noisyopt.search.strategies import threads


def test_searches_that_overlap_leave_blas_with_the_limit_that_it_had(monkeypatch):
    limits, kind = {}, threadpoolctl.OpenBLASController
    monkeypatch.setattr(kind, "get_num_threads", lambda self: limits.get(self.filepath, 8))
    monkeypatch.setattr(kind, "set_num_threads", lambda self, n: limits.update({self.filepath: n}))
    entered, may_leave = threading.Event(), threading.Event()

    def other_search():
        with threads.one_blas_thread():
            entered.set()
            may_leave.wait()

    other = threading.Thread(target=other_search)
    with threads.one_blas_thread():
        assert set(limits.values()) <= {1}
        other.start()
        entered.wait()
    may_leave.set()
    other.join()
    assert set(limits.values()) <= {8}
