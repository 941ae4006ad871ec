"""Reading the files and objects that a strategy refers to."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from fairfolio import data
from fairfolio.data.readers.dated import read_dated_table
from fairfolio.data.readers.loading import read_asset_prices
from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.methods import METHODS, Method
from fairfolio.methods.custom import as_method
from fairfolio.phrases import option
from fairfolio.portfolio import WEIGHT_RULES, Costs, WeightRule
from fairfolio.strategy import Strategy
from fairfolio.strategy.fields import FrozenTable
from fairfolio.strategy.holdings import PROPORTIONAL
from fairfolio.strategy.references import (
    FileItem,
    PythonObject,
    is_table_file,
    named_in,
    run_python_file,
)


class Inputs:
    """A strategy's methods, weight rules, costs and assets. Each file is read once."""

    def __init__(self, strategy: Strategy) -> None:
        self._files: dict[str, Any] = {}
        self._reading = {
            key: getattr(strategy, key) for key in ("date_order", "decimal", "encoding")
        }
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
                item = self._value(definition, f"The method {label!r}")
                method = as_method(item, label, own.index(label))
            methods[label] = method.with_settings(strategy.estimator_settings)
        legends = [method.label for method in methods.values()]
        if twice := [label for label in own if legends.count(label) > 1]:
            raise InputError(f"A built-in method is shown as {twice[0]!r}. Choose another label.")
        return methods

    def weight_rule(self, key: str) -> WeightRule:
        """Return the rule of ``risk_on`` or ``risk_off``."""
        given = getattr(self.strategy, key)
        if isinstance(given, FrozenTable):
            return WeightRule(weights=given)
        if not isinstance(given, str):
            value = self._value(given, key)
            if callable(value):
                return WeightRule(of_window=value)
            if isinstance(value, pd.DataFrame):
                return WeightRule(table=read_dated_table(value, key))
            raise InputError(f"{key} is {given}, which is neither a function nor a dated table.")
        if given in WEIGHT_RULES:
            return WEIGHT_RULES[given]
        if given.startswith(PROPORTIONAL):
            table = self._table(given.removeprefix(PROPORTIONAL), key)
            return WeightRule(table=table, proportional=True)
        if is_table_file(given):
            return WeightRule(table=self._table(given, key))
        return WeightRule(weights={given: 1.0})

    def costs(self) -> Costs:
        """Return the terms of trading."""
        strategy, rate = self.strategy, self.strategy.cash_rate
        if not isinstance(rate, float):
            table = self._table(rate, "cash_rate")
            if table.shape[1] != 1:
                raise InputError(f"cash_rate has {table.shape[1]} columns of rates. Keep one.")
            rate = table.iloc[:, 0]
        return Costs(
            strategy.lag, strategy.cost_bps, rate, strategy.borrow_bps, strategy.delisting_return
        )

    def asset_prices(self, market: data.Market, progress: bool) -> tuple[pd.DataFrame, list[str]]:
        """Return the prices of ``assets``, and the notes from reading them.

        With a Yahoo source, any ticker that the strategy names and nothing provides is downloaded.
        """
        strategy, given = self.strategy, self.strategy.assets
        if market.bad_cells:
            market.refuse_bad_cells(self._named_tickers(), strategy.start, strategy.end)
        prices, notes, named = pd.DataFrame(), list[str](), []
        stated = {"values": strategy.values, "timezone": strategy.timezone}
        if isinstance(given, PythonObject):
            prices, notes = read_asset_prices(given.get("assets"), **stated)
        elif given is not None and (strategy.source != "yahoo" or is_table_file(given)):
            prices, notes = read_asset_prices(given, **stated, **self._reading)
        elif given is not None:
            named = given.split(",")
        if strategy.source != "yahoo":
            return prices, notes
        known = set(map(canonical_ticker, [*market.prices.columns, *prices.columns]))
        wanted = dict.fromkeys(map(canonical_ticker, [*named, *self._named_tickers()]))
        if missing := [ticker for ticker in wanted if ticker not in known]:
            from fairfolio.data.yahoo import yahoo_prices

            first, last = market.prices.index[[0, -1]]
            downloaded = yahoo_prices(missing, start=first, end=last, progress=progress)
            notes += downloaded.notes
            prices = pd.concat([prices, downloaded.prices], axis=1, sort=True)
        return prices, notes

    def _named_tickers(self) -> Iterable[str]:
        if self.strategy.benchmark:
            yield self.strategy.benchmark
        for key in ("risk_on", "risk_off"):
            rule = self.weight_rule(key)
            if rule.weights is not None:
                yield from rule.weights
            elif rule.table is not None and not rule.proportional:
                yield from rule.table.columns

    def _with_signal_columns(self, strategy: Strategy) -> Strategy:
        """Turn each column of the ``signal`` tables into a method of its own."""
        columns: list[FileItem | pd.Series] = []
        for source in strategy.signal:
            table = self._table(source, "signal")
            is_file = isinstance(source, str)
            columns += [FileItem(source, name) if is_file else table[name] for name in table]
        if not columns:
            return strategy
        search: dict[str, Any] = dict(strategy.search)
        if "method" in search:
            search["method"] = [*search["method"], *columns]
        return strategy.replace(signal=(), methods=[*strategy.methods, *columns], search=search)

    def _table(self, source: str | PythonObject, key: str) -> pd.DataFrame:
        if isinstance(source, PythonObject):
            value = source.get(key)
            unnamed = isinstance(value, pd.Series) and value.name is None
            return read_dated_table(value.rename(key) if unnamed else value, key)
        if source not in self._files:
            self._files[source] = read_dated_table(source, key, **self._reading)
        return self._files[source]

    def _value(self, reference: PythonObject | FileItem, key: str) -> Any:
        if isinstance(reference, PythonObject):
            return reference.get(key)
        if not reference.is_code:
            return named_in(reference, self._table(reference.file, key))
        if not reference.trusted:
            raise InputError(
                f"The strategy names the code in {reference.file}, which could do anything on this "
                f"computer. If you trust it, add {option('allow_code', True)}."
            )
        if reference.file not in self._files:
            self._files[reference.file] = run_python_file(reference.file)
        return named_in(reference, self._files[reference.file])


def _recoloured(method: Method) -> Method:
    """Drop a built-in method's colour, since it may run beside its renamed copy."""
    return replace(method, colour="")
