"""Putting a deal into an excerpt of a run's book, as the run would read a further row of its tape."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from creditdist.book import resolved
from creditdist.book.book import OBLIGOR_FIELDS, Book
from creditdist.book.features import Features
from creditdist.errors import Fault, InputError, raise_faults, warn
from creditdist.scenarios.base_case import check_correlation_spread
from creditdist.studies.desk.deal import Deal
from creditdist.studies.desk.excerpt import Excerpt
from creditdist.studies.desk.grading import RATINGS, LoanGrading
from creditdist.studies.desk.layout import Layout
from creditdist.studies.desk.moving import Borrower
from creditdist.studies.desk.placing import GUARANTOR_TRAITS, Placing
from creditdist.studies.desk.reading import LACKS, LoanReader
from creditdist.studies.desk.stacking import with_records
from creditdist.tables import label_key

# A further loan must agree with its obligor on the first fields, and takes the second where it has none.
_OBLIGOR_WIDE = ("pd", "asset_correlation", "factor", "rating")
_INHERITED = ("sector", "asset_class", "sales", "large_financial")
_MOVING = ("factor", "asset_correlation", resolved.INDEX)
# Where a guarantor that is not on the tape stands, which is where its largest loan does.
_FOLLOWED = (*_MOVING, resolved.GRADE, resolved.MATRIX)
# The reader refuses a riskless guarantor that it does not know, as a likely word for none.
_LEAST_GUARANTOR_PD = 1e-300

_Record = dict[str, Any]


@dataclass(frozen=True)
class Proposals:
    """`sought` are the tape's other columns that a scenario or a limit reads."""

    layout: Layout
    reader: LoanReader
    sought: Collection[str]

    def added(self, excerpt: Excerpt, deal: Deal) -> Excerpt:
        """The excerpt with the deal as its next row, and with any new obligor that the deal brings."""
        with deal.blamed():
            return _Proposal(self, excerpt, deal).added()


class _Proposal:
    """`own` is the largest row of a borrower that the book has, and `backer` such a guarantor's position."""

    def __init__(self, proposals: Proposals, excerpt: Excerpt, deal: Deal) -> None:
        self.layout, self.reader, self.sought = proposals.layout, proposals.reader, proposals.sought
        self.excerpt, self.book, self.deal = excerpt, excerpt.base.book, deal
        self.placing, self.grading = Placing(excerpt.base, self.layout), LoanGrading(self.layout)
        self.own = self._borrower()
        self.backer = excerpt.guarantors.get(deal.fields.get("guarantor_id", ""))

    def added(self) -> Excerpt:
        excerpt, book, own = self.excerpt, self.book, self.own
        loan, *guarantor = self._read()
        obligors: dict[int, _Record] = {}
        group = {resolved.GROUP: self.placing.group(self.deal.given, own)}
        name = self.deal.fields.get(self.reader.id_field, self.deal.fields.get("obligor_id", ""))
        if own is None:
            model, index = self.placing.index(name, self._known(loan))
            loan |= self._placed_on(index) | group | {"obligor": len(book.obligor_table)}
            obligors[loan["obligor"]] = loan
        else:
            self._check_agreement(loan, own)
            correlation = loan["asset_correlation"]
            loan |= own.filter([*OBLIGOR_FIELDS, "obligor"]).to_dict() | group
            borrower = Borrower(self.placing, own, loan)
            model, index, factor = borrower.placed(name, self._index(own), "factor" in self.deal.fields)
            loan |= {"factor": factor, "asset_correlation": borrower.correlation(correlation)}
            loan |= self._placed_on(index)
            has_moved = any(loan[key] != own[key] for key in _MOVING if key in own)
            if has_moved or (group[resolved.GROUP] and pd.isna(own[resolved.GROUP])):
                obligors[loan["obligor"]] = loan
        if self.layout.value_names:
            face = loan["ead"] / self.reader.rate(loan.get("currency"))
            loan |= self.grading.valued(self.deal, face, loan[resolved.GRADE])
        rows, names = {len(book.obligor): loan}, dict(excerpt.guarantors)
        for backing in guarantor:
            name = self.deal.fields.get("guarantor_id", "")
            model, backing_index = self.placing.guarantor_index(model, name, index)
            backing = _terms(loan) | backing | self._placed_on(backing_index)
            loan[resolved.GUARANTOR] = self._with_guarantor(loan, backing, obligors, rows)
            names |= {name: loan[resolved.GUARANTOR]} if name else {}
        base = replace(excerpt.base, book=with_records(book, obligors, rows), model=model)
        check_correlation_spread(base)
        named = {self.deal.fields["obligor_id"]: loan["obligor"]} if "obligor_id" in self.deal.fields else {}
        return replace(
            excerpt,
            base=base,
            borrowers={**excerpt.borrowers, **named},
            guarantors={self.deal.fields.get(self.reader.id_field) or self.deal.name: loan["obligor"]}
            | names,
            deals=(*excerpt.deals, len(book.obligor)),
        )

    def _borrower(self) -> pd.Series | None:
        if (name := self.deal.fields.get("obligor_id")) is None:
            return None
        if name not in self.excerpt.borrowers:
            warn(f"{self._stranger(name)}, so the loan is taken as a new obligor's")
            return None
        rows = self.book.facilities[self.book.obligor == self.excerpt.borrowers[name]]
        row = rows.loc[rows["ead"].idxmax()]
        if row["defaulted"] or row["count"] > 1:
            problem = f"{name!r} is {'in default already' if row['defaulted'] else 'a pool'}"
            raise InputError(Fault(problem, "name one performing obligor, or none", column="obligor_id"))
        return row

    def _stranger(self, name: str) -> str:
        alike = self.excerpt.lookalikes.get(name)
        return f"the tape has no obligor {name!r}" + (f" (it has {alike!r})" if alike else "")

    def _rows(self, fields: _Record, features: Features) -> pd.DataFrame:
        try:
            return self.reader.rows(self.deal, fields, features)
        except InputError as error:
            if self.own is not None or (name := self.deal.fields.get("obligor_id")) is None:
                raise
            faults = (
                replace(fault, problem=f"{self._stranger(name)}, and {fault.problem}")
                if fault.problem.startswith(LACKS)
                else fault
                for fault in error.faults
            )
            raise InputError(*faults) from None

    def _read(self) -> list[_Record]:
        """The loan's row, and its guarantor's, with all their columns."""
        deal, layout = self.deal, self.layout
        inherited, labels = self._inherited()
        fields, labels = inherited | dict(deal.fields), labels | dict(deal.labels)
        fields = {"facility_id": deal.name} | fields
        if "obligor_id" in self.book.columns:
            fields = {"obligor_id": fields["facility_id"]} | fields
        if self.backer is not None:
            self.placing.check_guarantor(self.backer, deal.fields)
            traits = self.placing.guarantor_traits(self.backer)
            traits["guarantor_pd"] = max(traits["guarantor_pd"], _LEAST_GUARANTOR_PD)
            fields = {name: value for name, value in fields.items() if name not in GUARANTOR_TRAITS} | traits
        if layout.currency_column in layout.labels and "currency" in fields:
            # The tape came converted, and keeps its currencies as labels.
            labels[layout.currency_column] = fields.pop("currency")
        given = layout.spec.portfolio.defaults | labels | fields
        matrix = self.grading.matrix(given if self.own is None else deal.given, self.own)
        read = self._rows(fields, self.grading.features(matrix))
        if "currency" not in self.book.columns:
            read = read.drop(columns="currency", errors="ignore")
        shared: _Record = {"row": int(self.book.values("row").max()) + 1}
        shared |= {resolved.MATRIX: matrix} if layout.features.migration else {}
        if "currency" in self.book.columns and "currency" not in read:
            shared["currency"] = layout.reporting_currency
        loan, *guarantor = read.to_dict("records")
        loan = self._pieces(loan) | labels | loan | shared
        labels.pop(layout.group_column or "", None)
        return [loan, *(labels | each | shared for each in guarantor)]

    def _inherited(self) -> tuple[_Record, _Record]:
        """The fields that the loan takes from its obligor's largest facility, and under migration from any
        that is rated; and the labels that all its facilities share.
        """
        sectors = self.book.sectors
        fields = {"sector": sectors[0]} if len(sectors) == 1 else {}
        if (own := self.own) is None:
            return fields, {}
        rows = self.book.facilities[self.book.obligor == own["obligor"]].sort_values("ead")
        if self.layout.features.migration:
            fields |= rows.reindex(columns=RATINGS).ffill().iloc[-1].dropna().to_dict()
        fields |= own.reindex([*_OBLIGOR_WIDE, *_INHERITED]).dropna().to_dict()
        if "asset_correlation" not in (*self.layout.book.headers, *self.layout.spec.portfolio.defaults):
            # The run file's rule may give this loan another.
            fields.pop("asset_correlation", None)
        # A borrower's next loan may well be in another currency, or have other collateral.
        own_only = (self.layout.currency_column, "tape_collateral_type")
        shared = [name for name in self.sought if name not in own_only and rows[name].nunique() == 1]
        return fields, {name: rows[name].dropna().iloc[0] for name in shared}

    def _known(self, loan: Mapping[str, Any]) -> _Record:
        """The loan's columns, but not the sector and the factor that the reader makes up."""
        said = {*self.deal.fields, *self.layout.spec.portfolio.defaults, *self._inherited()[0]}
        made_up = {"sector", "factor"} - said
        return {name: value for name, value in loan.items() if name not in made_up and pd.notna(value)}

    def _pieces(self, loan: Mapping[str, Any]) -> _Record:
        """The columns in which the book keeps its types of collateral."""
        spec = self.layout.features.collateral
        if spec is None:
            return {}
        found = {"tape_collateral_type": loan.get("collateral_type")}
        found = {name: value for name, value in found.items() if name in self.book.columns}
        kind = loan.get("collateral_type")
        kind = str(kind) if pd.notna(kind) else "residential_property"
        if spec.table and (value := loan["collateral_value"]) > 0 and kind != "none":
            found[resolved.COLLATERAL_SHARE + kind] = 1.0
            found[resolved.AFTER_HAIRCUT + kind] = loan[resolved.COVER] / value
        return found

    def _check_agreement(self, loan: Mapping[str, Any], own: pd.Series) -> None:
        raise_faults(
            Fault(
                f"the obligor has the {name} {own[name]}, not {loan[name]}", f"leave {name} out", column=name
            )
            for name in _OBLIGOR_WIDE
            if name in self.deal.fields and pd.notna(own.get(name)) and not _same(own[name], loan[name])
        )
        if self.layout.features.migration:
            self.grading.check_grade(self.deal, loan[resolved.GRADE], own)

    def _index(self, own: pd.Series) -> int:
        return int(own[resolved.INDEX]) if resolved.INDEX in own else self.book.factors.index(own["factor"])

    def _placed_on(self, index: int) -> _Record:
        has_indexes = resolved.INDEX in self.book.columns
        return {resolved.INDEX: index} if has_indexes else {"factor": self.book.factors[index]}

    def _with_guarantor(
        self, loan: _Record, backing: _Record, obligors: dict[int, _Record], rows: dict[int, _Record]
    ) -> int:
        """Its position. The records gain a new one, or one that now follows this loan."""
        book, at = self.book, self.backer
        if at is None:
            at, row = max(len(book.obligor_table), loan["obligor"] + 1), len(book.obligor) + 1
        elif self.placing.moves(at, min(loan[resolved.GUARANTEED], loan["ead"])):
            row = int(np.argmax(book.obligor == at))
            backing |= {
                name: book.values(name)[at] for name in ("pd", resolved.ROW_PD) if name in book.columns
            }
            _doubt_move(book, at, backing)
        else:
            return at
        obligors[at] = rows[row] = backing | {"obligor": at}
        return at


def _terms(loan: Mapping[str, Any]) -> _Record:
    names = (resolved.TERM, resolved.COUPON, resolved.AMORTISATION, resolved.VALUE)
    return {name: value for name, value in loan.items() if name.startswith(names)}


def _same(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return bool(np.isclose(one, other, rtol=1e-9, atol=0))
    return label_key(str(one)) == label_key(str(other))


def _doubt_move(book: Book, guarantor: int, now: Mapping[str, Any]) -> None:
    before = book.obligor_table.iloc[guarantor]
    if any(name in before and not _same(before[name], now[name]) for name in _FOLLOWED):
        warn(
            "the guarantor is not on the tape, so it follows the largest loan that it guarantees, now this"
            " one, and the figures include that change; to settle its factors, give it a row on the tape"
        )
