"""What a stored run made of its tape's columns, and so what a deal's names mean."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.features import Features
from creditdist.book.fields import FIELDS
from creditdist.book.grouping import grouping_column
from creditdist.book.guarantee_fields import GUARANTEE_NAMES
from creditdist.book.labels import as_text
from creditdist.book.side_tables import Lookup, SideTables
from creditdist.book.term_fields import TERM_NAMES
from creditdist.errors import InputError
from creditdist.scenarios.fx import currency_column
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec
from creditdist.tables import Table, label_key
from creditdist.tables.headers import header_key

_KEPT_AS = "tape_"
_MOST_CODES = 100


@dataclass(frozen=True)
class Layout:
    """`caption_units` are those that a title of the tape gave its fields."""

    spec: RunSpec
    book: Book
    tables: SideTables
    caption_units: Mapping[str, str]

    @cached_property
    def features(self) -> Features:
        return Features.of(self.spec, self.tables)

    @cached_property
    def value_names(self) -> list[str]:
        """The fields that stand for a deal's row in the run's table of values."""
        migration = self.features.migration
        grades = self.features.matrices[0].grades if migration and migration.values else ()
        return [f"value_{grade}" for grade in grades]

    @property
    def has_terms(self) -> bool:
        return self.features.terms and not self.value_names

    @cached_property
    def fields(self) -> list[str]:
        """Those that the run reads. Unless the run file names it, a tape's `revolving` stays a label."""
        spec, features = self.spec, self.features
        is_label = "revolving" in map(label_key, self.book.columns)
        turned_on = {
            *(name for name in spec.regulation.tape_fields if name != "revolving" or not is_label),
            *features.provision_fields,
            *TERM_NAMES * self.has_terms,
            *["maturity_date"] * bool(spec.as_of),
            *self.book.headers,
            *spec.portfolio.defaults,
        }
        return [
            name
            for name, field in FIELDS.items()
            if (
                features.guarantees
                if name in GUARANTEE_NAMES
                else not field.turned_on_by or name in turned_on
            )
        ]

    @cached_property
    def labels(self) -> list[str]:
        """The tape's other columns."""
        own = resolved.visible(self.book.columns)
        return [name for name in own if name not in (*self.fields, "row", "obligor")]

    @cached_property
    def group_column(self) -> str | None:
        groups = self.spec.model.groups
        return self._own_column(groups.column) if groups else None

    @cached_property
    def matrix_column(self) -> str | None:
        """The one whose labels have their own transition matrices."""
        migration = self.spec.model.migration
        return self._own_column(migration.by) if migration and migration.by else None

    @cached_property
    def loading_columns(self) -> dict[str, float]:
        """The weight of each column whose labels are factors."""
        named = self.spec.model.loadings
        return (
            {self.column(name): weight for name, weight in named.items()} if isinstance(named, dict) else {}
        )

    @cached_property
    def currency_column(self) -> str | None:
        return currency_column(self.book)

    @cached_property
    def rates(self) -> Mapping[str, float]:
        """Empty if the run has none. A store of format 1 has only the path of their file."""
        given = self.spec.portfolio.fx
        rates = table.values if isinstance(table := self.tables.get("fx"), Lookup) else given
        return rates if isinstance(rates, Mapping) else {}

    @cached_property
    def currencies(self) -> list[str]:
        """Those that a deal may be in."""
        on_tape = (
            self.book.facility_table["currency"].cat.categories if "currency" in self.book.columns else []
        )
        return list(self.rates or on_tape)

    @cached_property
    def reporting_currency(self) -> str | None:
        """The tape's only one, or the one whose rate is 1."""
        rated = [name for name, rate in self.rates.items() if rate == 1]
        names = self.currencies if self.spec.portfolio.fx is None else rated
        return names[0] if len(names) == 1 else None

    def labels_in(self, column: str) -> Mapping[str, str]:
        """The tape's, by key. There are none in a column of numbers, unless they are a few codes."""
        if column not in self._labels_in:
            values = self.book.column(column).dropna().drop_duplicates()
            are_codes = not pd.api.types.is_numeric_dtype(values) or (
                len(values) <= _MOST_CODES and not (values % 1).any()
            )
            self._labels_in[column] = {label_key(name): name for name in as_text(values)} if are_codes else {}
        return self._labels_in[column]

    @cached_property
    def _labels_in(self) -> dict[str, Mapping[str, str]]:
        return {}

    def column(self, name: str) -> str:
        """The column that the run file means."""
        return grouping_column(self.book, name)

    def read_by(self, scenario: ScenarioSpec) -> list[str]:
        """The columns that decide what a scenario does to a row."""
        names = [name for shock in scenario.shocks for name in shock.where]
        names += scenario.macro.segment_by if scenario.macro else ()
        found = ["rating"] * any(shock.rating for shock in scenario.shocks)
        for name in names:
            # An optional shock may name a column that the tape lacks.
            with suppress(InputError):
                found.append(self.column(name))
        found += [self.currency_column] if scenario.fx and self.currency_column else []
        return list(dict.fromkeys(found))

    def locate(self, table: Table, is_typed: bool) -> dict[str, str]:
        """The table's header for each field and other column that it names as the tape does.

        A typed field's own name comes first, since the tape may use that word for something else.
        """
        on_tape = dict(self.book.headers) | {name: self._header_of(name) for name in self.labels}
        present = set(map(label_key, table.headers))
        found = {
            name: name
            for name in self.fields
            if is_typed and name in table.headers and not self._has_other(name, on_tape, present)
        }
        for key in (str, label_key, header_key):
            taken = {header: on_tape.get(name) for name, header in found.items()}
            for name, own in on_tape.items():
                fits = [
                    each for each in table.headers if key(each) == key(own) and taken.get(each, own) == own
                ]
                if name not in found and len(fits) == 1:
                    found[name] = fits[0]
        rest = {label_key(header): header for header in table.headers if header not in found.values()}
        others = (name for name in (*self.labels, *self.value_names) if name not in found)
        return found | {name: rest[label_key(name)] for name in others if label_key(name) in rest}

    def unit(self, name: str, is_tapes_header: bool) -> str | None:
        """The run's own for a field, unless the tape's header states it."""
        named = {label_key(key): unit for key, unit in (self.spec.portfolio.units or {}).items()}
        unit = named.get(label_key(name)) or named.get(label_key(self.book.headers.get(name, name)))
        return unit or (self.caption_units.get(name) if is_tapes_header else None)

    def _own_column(self, name: str) -> str:
        """Of a feature that reads its column as the tape has it: `group` is then no roll-up."""
        exact = (each for each in self.labels if label_key(self._header_of(each)) == label_key(name))
        return name if name in self.book.headers else next(exact, None) or self.column(name)

    def _header_of(self, label: str) -> str:
        """The reader renames a column that could pass for a field."""
        bare = label.removeprefix(_KEPT_AS)
        return label if bare in self.book.headers.values() else bare

    @staticmethod
    def _has_other(name: str, on_tape: Mapping[str, str], present: set[str]) -> bool:
        own = label_key(on_tape.get(name, name))
        return own != label_key(name) and own in present
