"""A finished forecast: the newest list's figures, every earlier one, and the contest of the models."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from attention.analysis.estimate import Estimate, estimates_frame
from attention.analysis.inputs import Inputs, provenance_of
from attention.analysis.lists import ListChooser
from attention.analysis.result import Plots, Result, records
from attention.analysis.universe import in_period, unadjusted_notices
from attention.errors import InputError
from attention.expressions.market import ExpressionMarket
from attention.forecasting import cautions, contest, document
from attention.forecasting.decoys import Decoys
from attention.forecasting.options import ForecastOptions
from attention.forecasting.plots import PLOTS
from attention.forecasting.record import ALL, LISTED, Record, figures, labelled
from attention.forecasting.scoring import daily_scores
from attention.forecasting.sheet.dates import Dates
from attention.forecasting.sheet.result import Sheet
from attention.forecasting.sheet.rows import newest_rows, shown_columns, with_rivals
from attention.forecasting.sheet.track import Track, last_sheets
from attention.forecasting.walk import BEST, Forecaster, check_columns, model_names
from attention.notices import Notice
from attention.panel.lists import Lists
from attention.panel.sweep import Workers
from attention.report import Document, Table, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Result):
    """How far each stock will move on the next trading day. Every move and return is a fraction.

    Attributes
    ----------
    options : ForecastOptions
    coverage : DataFrame
        What became of the list rows. The ``rows`` add up to all of them.
    notices : tuple of Notice
    provenance : dict
        The package version, the options and the inputs.

    Examples
    --------
    >>> import attention
    >>> market = attention.simulate_market(stocks=120, days=45, top=10)
    >>> ahead = attention.forecast(market.prices, market.ranks, top=10)
    >>> list(ahead.contest.index)
    ['ewma', 'ewma+list', 'har', 'har+list', 'prices', 'prices+list']
    """

    options: ForecastOptions
    coverage: pd.DataFrame
    notices: tuple[Notice, ...]
    provenance: dict[str, Any]
    _record: Record
    _decoys: Decoys
    _market: ExpressionMarket
    _lists: Lists
    _workers: Workers

    @classmethod
    def run(cls, inputs: Inputs, options: ForecastOptions) -> Self:
        """Forecast from open inputs. Users call ``attention.forecast``.

        Parameters
        ----------
        inputs : Inputs
        options : ForecastOptions

        Returns
        -------
        Forecast
        """
        market = inputs.market
        notices = [*inputs.notices, *market.notices, *check_columns(market, options)]
        chosen = ListChooser(market, inputs.ranks).select(options, options.top, "forecast")
        first, last = chosen.lists.day[chosen.rows[[0, -1]]].tolist()
        decoys = Decoys(market, options)
        forecaster = Forecaster(market, chosen.lists, options, first, decoys=decoys)
        record = Record.of(forecaster.days(last, inputs.workers), market, chosen.lists, options)
        cautions.require_forecasts(record, market, last, options)
        notices += [*chosen.notices, *unadjusted_notices(record.from_close)]
        notices += cautions.baseline_notices(record, options)
        if options.end is None:
            notices += cautions.staleness(market, chosen.lists)
        counts = pd.Series(cautions.fates(record).value_counts().to_dict() | chosen.left_out, name="rows")
        return cls(
            options,
            counts[counts > 0].rename_axis("list rows").to_frame(),
            tuple(dict.fromkeys(notices)),
            provenance_of(options, inputs.provenance),
            record,
            decoys,
            market,
            chosen.lists,
            inputs.workers,
        )

    @cached_property
    def _newest(self) -> pd.DataFrame:
        rows = newest_rows(self._record, self._market, self._lists, self.options)
        return rows[shown_columns(self.options)]

    @property
    def latest(self) -> pd.DataFrame:
        """The newest list, with each stock's forecast for the trading day after it.

        The columns are the list's ``date``, ``ticker``, ``name``, ``rank``, whether the stock is ``new`` (on
        none of the five lists before), ``days_listed`` in a row, the day's return ``ret``, the ``status``
        ("locked up", "locked down" or "halted"), and the forecast as in ``to_frame``. A stock without a
        forecast stays, and ``note`` gives the reason. With a baseline, ``baseline_move`` is its forecast.
        """
        return self._newest.copy()

    @property
    def sheet(self) -> Sheet:
        """The morning sheet of the newest list. Its track record is worked out from today's data."""
        market, lists, date = self._market, self._lists, self._newest["date"].iloc[0]
        day = int(np.searchsorted(market.days, np.datetime64(date, "D")))
        earlier = last_sheets(with_rivals(self._record), market.days[day])
        return Sheet(
            self.options,
            tuple(cautions.staleness(market, lists)) if self.options.end is None else (),
            self.notices,
            self.provenance,
            self._newest,
            Dates.of(market.days, lists, day, self.options),
            Track.of(earlier, "These were worked out from today's data, and not issued at the time."),
        )

    def _every_day(self, listed: bool, model: int) -> Iterator[dict[str, np.ndarray]]:
        """Walk again, since the record holds only the listed stocks and one model."""
        days = np.flatnonzero(in_period(self._market.days, self.options))
        forecaster = Forecaster(self._market, self._lists, self.options, int(days[0]))
        for forecast in forecaster.days(int(days[-1]), self._workers):
            day = forecast.day
            rank = np.full(len(day.codes) + 1, np.nan)
            rank[day.places_of(self._lists.code[forecast.rows])] = self._lists.rank[forecast.rows]
            stocks = forecast.listed if listed else np.arange(len(day.codes))
            stocks = stocks[np.isfinite(forecast.expected[model, stocks])]
            keys = {"day": np.full(len(stocks), day.position), "label": day.codes[stocks]}
            yield keys | {"rank": rank[stocks]} | figures(forecast, stocks, model)

    def to_frame(self, listed: bool = True, *, model: str = BEST) -> pd.DataFrame:
        """Return every forecast of a listed stock, by its list's day.

        Parameters
        ----------
        listed : bool
            False gives every stock and day. That, like another ``model``, goes through the prices again.
        model : str
            One of the contest's.

        Returns
        -------
        DataFrame
            date, ticker and rank; the ``expected_move``, which is the mean absolute return of the next day;
            the 90% interval of that return, from ``low`` to ``high``; the ``value_at_risk``, a loss that
            should be exceeded on 1% of days; the return's ``volatility``; ``times_usual``, the expected move
            over the stock's mean move of 60 days; and what came: the ``next_return``, and its size ``move``.
        """
        names = model_names(self.options)
        if model not in names:
            raise InputError(f"model must be one of {', '.join(names)}; got {model!r}")
        if listed and model == BEST:
            rows = self._record.rows
            frame = rows[rows["note"] == ""].drop(columns=["new", "ret", "note"]).reset_index(drop=True)
        else:
            frame = labelled(
                list(self._every_day(listed, names.index(model))), self._market, self._market.tickers
            )
        return self._market.names.beside(frame.astype({"rank": np.int64}) if listed else frame)

    @property
    def contest(self) -> pd.DataFrame:
        """The models on the listed stocks that all of them cover.

        ``gain`` is the mean daily loss of ``ewma`` less the model's, with its 95% interval from ``low`` to
        ``high``, ``t`` and ``p_value``. ``ratio`` is the mean of the move over its forecast, and should be 1.
        ``coverage`` is the share of returns inside the 90% interval. ``breaches`` is the share of losses
        beyond the 99% value at risk, and ``breach_p_value`` tests that it is 1%. ``qlike`` is the mean loss
        on squared returns, where less is better.
        """
        return contest.contest(self._record.scores[LISTED], self.options)

    @property
    def contest_all(self) -> pd.DataFrame:
        """The same on all stocks, over the days that have a list."""
        return contest.contest(self._record.scores[ALL], self.options)

    @cached_property
    def _steps(self) -> dict[str, Estimate]:
        return contest.steps(self._record.scores[LISTED], self.options)

    @property
    def steps(self) -> pd.DataFrame:
        """What better use of prices gains on the listed stocks, and what the list adds to that, with tests.

        With a ``baseline``, two more rows compare ``prices`` and ``prices+list`` with it.
        """
        return estimates_frame(self._steps, "step")

    @cached_property
    def _beside_decoys(self) -> pd.DataFrame:
        scores, models = {contest.REAL: self._record.scores[LISTED]}, model_names(self.options)
        first = self._record.rows["date"].iloc[0]  # before it, decoys only learn
        for name, sums in self._decoys.sums().items():
            own = daily_scores(sums, self._market.days, models).loc[first:]
            if len(own):
                scores[name] = own
        return contest.beside_decoys(scores, self.options)

    @property
    def decoys(self) -> pd.DataFrame:
        """The same two steps for the real list and for lists made from prices, each on its own stocks.

        ``list_over_ewma`` is what the list seems to add beside the usual model, ``prices_over_ewma`` is the
        first step, and ``list_over_prices`` is the second, with its ``t`` and ``p_value``.
        """
        return self._beside_decoys.copy()

    @property
    def daily(self) -> pd.DataFrame:
        """Each model's gain over ``ewma`` on the listed stocks, by the list's date."""
        losses = self._record.scores[LISTED]["loss"]
        return losses.rsub(losses["ewma"], axis=0).rename_axis(columns=None)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields of ``attention forecast --json``."""
        return {
            "conclusion": self._document().conclusion,
            "latest": records(self.latest),
            **{name: getattr(self, name).to_dict("index") for name in document.COMPARISONS},
            "list_rows": self.coverage["rows"].to_dict(),
            "notices": [notice.text for notice in self.notices],
            "provenance": self.provenance,
        }

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = "gain", **options: Any) -> "Axes":
        """Draw the forecast.

        Parameters
        ----------
        ax : matplotlib axes, optional
        kind : {"gain", "calibration", "intervals", "decoys"}
            The cumulative gain of each model, forecast against outcome, the intervals of the newest list, or
            the two steps for the real list and the decoys.

        Returns
        -------
        matplotlib axes
        """
        if ax is None and kind == "intervals":
            with style.axes(size=document.intervals_size(len(self.latest))) as new:
                return super().plot(new, kind=kind, **options)
        return super().plot(ax, kind=kind, **options)

    def _plots(self) -> Plots:
        return {kind: partial(draw, self) for kind, draw in PLOTS.items()}

    def _document(self) -> Document:
        return document.describe(self)

    def _tables(self) -> Iterable[Table]:
        return document.exported_tables(self)
