"""The look-alikes of every day, for real lists and decoys together, in one walk through the prices."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from attention.analysis.lists import top_rows
from attention.arrays import FloatArray, IntArray, to_datetime
from attention.panel.lists import Lists
from attention.price_model.days import ranked_days
from attention.price_model.decoys import traits_of, with_traits
from attention.price_model.prediction import Predictor
from attention.price_model.walk import Walk
from attention.progress import track
from attention.study.cache import FRESH, DailyTask, DailyValues
from attention.study.fitting import Fitter
from attention.study.lookalikes.decoy_lists import DecoyLists
from attention.study.lookalikes.matching import (
    FIRST_LISTS,
    GAP_VALUES,
    LONGEST_HISTORY,
    Design,
    Foreseen,
    RecentLists,
    compare,
)
from attention.study.options import StudyOptions
from attention.threads import SharedPool, one_blas_thread, run_tasks, thread_count

_BATCH = 36  # lists fitted together: enough to spread the call overhead, few enough to stay in cache
_LABEL = "Look-alikes"


def foreseen_days(
    fitter: Fitter, design: Design, days: IntArray, pool: Executor | None = None
) -> Iterator[Foreseen]:
    """Yield some ascending days. The price model goes through all the days since its last saved state."""
    market, model = fitter.market, design.model
    if not design.predicts:
        for day in track(ranked_days(market, model, days, fitter.workers, pool), _LABEL, len(days)):
            yield Foreseen(day, None)
        return
    saved = fitter.saved_states(("prediction", model.key), model.horizon - 1)
    walk, wanted = Walk(market, model, int(days[0]), saved), set(days.tolist())
    predictor = Predictor(walk)
    for step in walk.steps(int(days[-1]), fitter.workers, _LABEL, pool):
        prediction = predictor.follow(step)
        if step.day.position in wanted:
            yield Foreseen(step.day, prediction)


class RealLists:
    """The tops of a source's lists on some days, each with the lists before it."""

    def __init__(self, lists: Lists, top: int, days: IntArray) -> None:
        every = np.flatnonzero(~np.isnat(lists.dated))
        first, last = np.searchsorted(every, days[[0, -1]])
        read = every[max(first - LONGEST_HISTORY, 0) : last + 1]
        rows, slot = top_rows(lists, read, top)
        self._tops = np.split(lists.code[rows], np.searchsorted(slot, np.arange(1, len(read))))
        self._places = dict(zip(days.tolist(), np.searchsorted(read, days).tolist(), strict=True))
        self.days = days

    def on(self, day: int) -> RecentLists:
        """Return the list of one of its days, after the earlier ones."""
        place = self._places[day]
        return self._tops[max(place - LONGEST_HISTORY, 0) : place + 1]

    def recent(self, today: Foreseen) -> RecentLists | None:
        """Return the same for a day of a walk, or None if that day is not to be compared."""
        return self.on(today.day.position) if today.day.position in self._places else None


def _compare_all(
    fitter: Fitter, design: Design, sources: Sequence[RealLists | DecoyLists]
) -> list[tuple[IntArray, DailyValues]]:
    """Return the days that each source had compared, and their results."""
    list_days = np.unique(np.concatenate([source.days for source in sources]))
    days = np.union1d(list_days, list_days + design.trait_day)
    owners: list[tuple[int, int]] = []  # the source and the day of each comparison

    def batches(pool: Executor | None) -> Iterator[tuple[list[tuple[Foreseen, list[RecentLists]]]]]:
        batch: list[tuple[Foreseen, list[RecentLists]]] = []
        lately: dict[int, Foreseen] = {}
        for today in foreseen_days(fitter, design, days[days >= 0], pool):
            position = today.day.position
            trait_day = position + design.trait_day
            lately = {day: own for day, own in lately.items() if day >= trait_day} | {position: today}
            asked = {number: source.recent(today) for number, source in enumerate(sources)}
            lists = {number: recent for number, recent in asked.items() if recent is not None}
            if lists:
                owners.extend((number, position) for number in lists)
                batch.append((lately[trait_day], list(lists.values())))
            if sum(len(own) for _, own in batch) >= _BATCH:
                yield (batch,)
                batch = []
        yield (batch,)

    threads = thread_count(fitter.workers.threads)
    with one_blas_thread(), SharedPool(threads) if threads > 1 else nullcontext() as pool:
        done = run_tasks(partial(compare, design), batches(pool), pool, threads)
        results: FloatArray = np.concatenate(list(done))
    owner, day = np.array(owners, np.int64).reshape(-1, 2).T
    return [
        (day[owner == number], dict(zip(design.columns, results[owner == number].T, strict=True)))
        for number in range(len(sources))
    ]


def _task(fitter: Fitter, design: Design, options: StudyOptions) -> DailyTask:
    plan = fitter.plan(options)
    every = np.flatnonzero(~np.isnat(plan.lists.dated))
    return DailyTask(
        key=("lookalikes", design.model.key, design.predicts, options.daily_key()),
        portable=isinstance(options.score, str),
        days=plan.days[np.searchsorted(every, plan.days) >= FIRST_LISTS],
        before=len(plan.calendar) if design.predicts else design.model.back - design.trait_day,
        after=options.horizon,
        lists=plan.lists,
        top=options.top,
        earlier_lists=LONGEST_HISTORY,
        columns=GAP_VALUES,
    )


def daily_gaps(
    fitter: Fitter, options: StudyOptions, decoys: Sequence[DecoyLists] = ()
) -> list[pd.DataFrame]:
    """Compare each day's listed stocks with their look-alikes. ``decoys`` make their lists on the way.

    Returns
    -------
    list of DataFrame
        For the real list and then each decoy, the date and ``GAP_VALUES`` of each list after the first 20,
        with NaN where the sample is too small. Unless the fitter has a cache, columns such as
        "others: turnover" follow, for the balance table.
    """
    design = Design.of(fitter.market, options)
    task = _task(fitter, design, options)
    design = replace(design, model=with_traits(design.model, traits_of(*(lists.rule for lists in decoys))))
    found: list[tuple[IntArray, DailyValues]] = []

    def compute(wanted: dict[DailyTask, IntArray]) -> list[DailyValues]:
        if not len(wanted[task]):
            return [{name: np.empty(0) for name in design.columns}]
        real, *others = _compare_all(fitter, design, [RealLists(task.lists, task.top, wanted[task]), *decoys])
        found.extend(others)
        return [real[1]]

    (real,) = fitter.daily_values([task], compute)
    if decoys and not found:  # the real list was known already
        found = _compare_all(fitter, design, decoys)
    frames = []
    for days, values in [(task.days, real), *found]:
        frame = pd.DataFrame({"date": to_datetime(fitter.market.days[days]), **values})
        frames.append(frame.drop(columns=FRESH, errors="ignore"))
    return frames
