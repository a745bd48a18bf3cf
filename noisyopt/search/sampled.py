"""A search whose calls a sampler makes, and which its journal can restart."""

from __future__ import annotations

from typing import Any

from noisyopt.sampling.replay import Recorded
from noisyopt.sampling.sampler import Course, Sampler
from noisyopt.search.driver import Search
from noisyopt.search.labels import Labels
from noisyopt.search.result import Result
from noisyopt.search.settings import SearchSettings


class SampledSearch:
    def __init__(self, settings: SearchSettings, sampler: Sampler, asynchronous: bool) -> None:
        self._settings, self._sampler, self._asynchronous = settings, sampler, asynchronous
        self._labels = Labels(settings.space)
        self._search = self._new_search()

    @property
    def choice(self) -> dict[str, Any] | None:
        return self._search.choice

    def labelled(self, point: Any) -> Any:
        return self._labels.labelled(point)

    def course(self) -> Course[Result]:
        search = self._search
        return self._completed((yield from (search.feed() if self._asynchronous else search.run())))

    def restart(self, recorded: Recorded) -> Course[Result]:
        self._search = self._new_search()
        self._search.inherit(recorded)
        return self.course()

    def so_far(self) -> Result:
        return self._completed(self._search.so_far())

    def _new_search(self) -> Search:
        sampler = self._sampler
        return Search(self._settings, sampler.budget, sampler.key, sampler.sign, self._labels)

    def _completed(self, result: Result) -> Result:
        result.failures = self._sampler.failures
        if (note := self._sampler.timing.note) not in result.message:
            result.message = f"{result.message} {note}"
        return self._search.with_background(result, **self._sampler.setup)
