"""Reading the files and objects that a strategy refers to."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from fairfolio import data
from fairfolio.backtesting.markets import conventions_of
from fairfolio.data.french import FACTORS, FRENCH, french_file
from fairfolio.data.readers.dated import DatedTable, read_dated
from fairfolio.data.readers.frames import as_pandas
from fairfolio.data.readers.loading import read_asset_prices
from fairfolio.data.readers.rates import Rates, read_rates
from fairfolio.data.readers.signals import read_signal
from fairfolio.data.readers.weights import fixed_weights, is_cash, read_weights
from fairfolio.data.readings import Reading
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.methods import BENCHMARK, METHODS, Method
from fairfolio.methods.custom import as_method
from fairfolio.phrases import listed, option
from fairfolio.portfolio import WEIGHT_RULES, Costs, WeightRule
from fairfolio.strategy import Strategy
from fairfolio.strategy.delays import EVERY_SIGNAL, days_by_label
from fairfolio.strategy.fields import FrozenTable
from fairfolio.strategy.holdings import PROPORTIONAL, Table
from fairfolio.strategy.references import (
    FileItem,
    PythonObject,
    as_reference,
    is_table_file,
    named_in,
    run_python_file,
)
from fairfolio.strategy.thresholds import labels_in


class Inputs:
    """A strategy's methods, weight rules, costs and assets. Each file is read once.

    ``readings`` and ``notes`` say what has been read so far, and what was assumed or left out.
    """

    def __init__(self, strategy: Strategy) -> None:
        self.readings: dict[str, Reading] = {}
        self.notes: list[str] = []
        self._code: dict[str, dict[str, Any]] = {}
        self._tables: dict[str | int, DatedTable] = {}
        self._conventions = conventions_of(strategy)
        self.strategy = self._with_signal_columns(strategy)

    def methods(self) -> dict[str, Method]:
        """Return each method of the strategy and of its search, under its label."""
        strategy = self.strategy
        labels = dict.fromkeys([*strategy.methods, *strategy.search.get("method", ())])
        own = [label for label in labels if label in strategy.definitions]
        methods = {}
        for label in labels:
            if (definition := strategy.definitions.get(label)) is None:
                method = METHODS[label]
            elif isinstance(definition, str):
                method = as_method(_recoloured(METHODS[definition]), label, own.index(label))
            else:
                method = as_method(self._own_method(definition, label), label, own.index(label))
            methods[label] = method.with_settings(strategy.estimator_settings)
        legends = [method.label for method in methods.values()]
        if twice := [label for label in own if legends.count(label) > 1]:
            raise InputError(f"A built-in method is shown as {twice[0]!r}. Choose another label.")
        dated = [label for label, method in methods.items() if method.series is not None]
        if unknown := sorted(days_by_label(strategy.known_after).keys() - {EVERY_SIGNAL, *dated}):
            raise InputError(
                f"known_after names {unknown[0]!r}, which is no dated signal. "
                f"The dated signals are: {listed(dated, 12) or 'none'}."
            )
        ruled = labels_in([strategy.threshold, *strategy.search.get("threshold", ())])
        timed = [label for label in labels if label != BENCHMARK]
        if unknown := [label for label in ruled if label not in timed]:
            raise InputError(
                f"threshold names {unknown[0]!r}, which is no method of this run. "
                f"The methods are: {listed(timed, 12) or 'none'}."
            )
        return methods

    @cached_property
    def weight_rules(self) -> dict[str, WeightRule]:
        """The rules of ``risk_on`` and ``risk_off``."""
        return {key: self._weight_rule(key) for key in ("risk_on", "risk_off")}

    @cached_property
    def rates(self) -> Rates | None:
        """The cash rates, if they are dated."""
        if isinstance(given := self.strategy.cash_rate, float):
            return None
        if given == FRENCH:
            given = str(french_file(FACTORS))
        source, column = _source_and_column(given, "cash_rate")
        table = self._table(source, "cash_rate")
        if FRENCH in (self.strategy.source, self.strategy.cash_rate) and "RF" in table.values:
            column = column or "RF"
        rates = read_rates(table, column, self.strategy.rate_unit, self.notes)
        self._record(rates.reading)
        return rates

    def costs(self) -> Costs:
        """Return the terms of trading."""
        strategy, rates = self.strategy, self.rates
        return Costs(
            strategy.lag,
            strategy.cost_bps,
            strategy.cash_rate if rates is None else rates.values.rename("rate"),
            strategy.borrow_bps,
            strategy.delisting_return,
            None if rates is None else rates.unit,
        )

    def asset_prices(self, market: data.Market, progress: bool) -> pd.DataFrame:
        """Return the prices of ``assets``.

        With a Yahoo source, any ticker that the strategy names and nothing provides is downloaded.
        """
        strategy, given = self.strategy, self.strategy.assets
        if market.bad_cells:
            market.refuse_bad_cells(self._named_tickers(), strategy.start, strategy.end)
        prices, named = pd.DataFrame(), []
        if strategy.source == "yahoo" and isinstance(given, str) and not is_table_file(given):
            named = given.split(",")
        elif given is not None:
            source, column = _source_and_column(given, "assets")
            conventions = replace(self._conventions, values=strategy.asset_values)
            prices, notes, reading = read_asset_prices(source, conventions, column, strategy.values)
            self.notes += notes
            self._record(reading)
        if strategy.source != "yahoo":
            return prices
        known = set(map(canonical_ticker, [*market.prices.columns, *prices.columns]))
        wanted = dict.fromkeys(map(canonical_ticker, [*named, *self._named_tickers()]))
        if missing := [ticker for ticker in wanted if ticker not in known]:
            from fairfolio.data.yahoo import yahoo_prices

            first, last = market.prices.index[[0, -1]]
            downloaded = yahoo_prices(missing, start=first, end=last, progress=progress)
            self.notes += downloaded.notes
            prices = pd.concat([prices, downloaded.prices], axis=1, sort=True)
        return prices

    def _named_tickers(self) -> Iterable[str]:
        if self.strategy.benchmark:
            yield self.strategy.benchmark
        for rule in self.weight_rules.values():
            table = () if rule.table is None or rule.proportional else rule.table.columns
            yield from (x for x in rule.weights or table if x == "CASH" or not is_cash(x))

    def _weight_rule(self, key: str) -> WeightRule:
        given = getattr(self.strategy, key)
        if isinstance(given, FrozenTable):
            return WeightRule(weights=fixed_weights(given, key, self.notes))
        if isinstance(given, str) and given in WEIGHT_RULES:
            return WEIGHT_RULES[given]
        sizes = isinstance(given, str) and given.startswith(PROPORTIONAL)
        if sizes:
            given = as_reference(file := given.removeprefix(PROPORTIONAL)) or file
        elif isinstance(given, str) and not is_table_file(given):
            return WeightRule(weights={given: 1.0})
        is_code = isinstance(given, FileItem) and given.is_code
        source, column = (
            (self._from_code(given), None) if is_code else _source_and_column(given, key)
        )
        if callable(source := as_pandas(source, key)):
            return WeightRule(of_window=source)
        if is_code and not isinstance(source, pd.DataFrame):
            raise InputError(f"{key} is {given}, which is neither a function nor a dated table.")
        weights, reading = read_weights(
            source, column, key, self._conventions, self.notes, sizes=sizes
        )
        self._record(reading)
        if isinstance(weights, pd.Series):
            return WeightRule(weights=weights.to_dict())
        return WeightRule(table=weights, proportional=sizes)

    def _own_method(self, definition: PythonObject | FileItem, label: str) -> Any:
        """Return what a label stands for. A dated signal is dated by when it was known."""
        name = f"The signal {label!r}"
        if isinstance(definition, FileItem) and not definition.is_code:
            table = self._table(definition.file, name)
            return self._signal(table, table.column(definition.name), label)
        if isinstance(definition, FileItem):
            item = self._from_code(definition)
        else:
            item = definition.get(f"The method {label!r}")
        source = as_pandas(item.series if isinstance(item, Method) else item, name)
        if not isinstance(source, pd.Series | pd.DataFrame):
            return item
        table = self._table(source, name)
        column = (
            table.column(definition.name) if table.values.shape[1] > 1 else table.values.columns[0]
        )
        series = self._signal(table, column, label)
        return replace(item, series=series) if isinstance(item, Method) else series

    def _signal(self, table: DatedTable, column: str, label: str) -> pd.Series:
        days = days_by_label(self.strategy.known_after)
        known_after = days.get(label, days.get(EVERY_SIGNAL))
        series, reading = read_signal(table, column, label, known_after, self.notes)
        self._record(reading)
        return series.dropna().astype(bool) if column in table.booleans else series

    def _with_signal_columns(self, strategy: Strategy) -> Strategy:
        """Turn each column of the ``signal`` tables into a method of its own."""
        columns: list[FileItem | PythonObject] = []
        for given in strategy.signal:
            source, column = _source_and_column(given, "signal")
            table = self._table(source, "signal")
            names = list(table.values) if column is None else [table.column(column)]
            is_file = isinstance(source, str)
            columns += [FileItem(source, x) if is_file else PythonObject(x, source) for x in names]
        if not columns:
            return strategy
        search: dict[str, Any] = dict(strategy.search)
        if "method" in search:
            search["method"] = [*search["method"], *columns]
        return strategy.replace(signal=(), methods=[*strategy.methods, *columns], search=search)

    def _table(self, source: Any, name: str) -> DatedTable:
        key = source if isinstance(source, str) else id(source)
        if key not in self._tables:
            self._tables[key] = read_dated(source, name, self._conventions).as_series()
            self.notes += self._tables[key].notes
        return self._tables[key]

    def _from_code(self, reference: FileItem) -> Any:
        if not reference.trusted:
            raise InputError(
                f"The strategy names the code in {reference.file}, which could do anything on this "
                f"computer. If you trust it, add {option('allow_code', True)}."
            )
        if reference.file not in self._code:
            self._code[reference.file] = run_python_file(reference.file)
        return named_in(reference, self._code[reference.file])

    def _record(self, reading: Reading) -> None:
        self.readings[reading.input] = reading


def _source_and_column(given: Table, key: str) -> tuple[Any, str | None]:
    if isinstance(given, FileItem):
        return given.file, given.name
    return given.get(key) if isinstance(given, PythonObject) else given, None


def _recoloured(method: Method) -> Method:
    """Drop a built-in method's colour, since it may run beside its renamed copy."""
    return replace(method, colour="")
