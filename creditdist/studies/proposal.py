"""A proposed loan, read as the run would read a further row of its tape."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from creditdist.book import resolved
from creditdist.book.fields import FIELDS
from creditdist.book.guarantee_fields import GUARANTEE_NAMES
from creditdist.book.term_fields import TERM_NAMES
from creditdist.errors import Fault, InputError, raise_faults, suggest, warn
from creditdist.model.definition import Exposures, LossModel
from creditdist.scenarios.base_case import check_correlation_spread
from creditdist.scenarios.case import Case
from creditdist.scenarios.loadings.weights import borrowers
from creditdist.store.stored_run import StoredRun
from creditdist.studies.loan_grading import FILE, RATINGS, LoanGrading
from creditdist.studies.loan_reading import loan_settings, own_face, read_loan
from creditdist.studies.placing import GUARANTOR_TRAITS, Placing
from creditdist.tables import label_key

# A further loan must agree with its obligor on the first fields, and takes the second where it has none.
_OBLIGOR_WIDE = ("pd", "asset_correlation", "factor", "rating")
_INHERITED = ("sector", "asset_class", "sales")


@dataclass(frozen=True)
class Proposal:
    """`exposures` holds the loan, and a second obligor for its guarantor, on the indexes of `model`.

    `obligor` and `guarantor` are positions among the run's performing obligors, or None for new ones. With
    `moves_guarantor`, one that the run has becomes as that second obligor is.
    """

    row: pd.Series
    exposures: Exposures
    model: LossModel
    obligor: int | None
    group: int
    guarantor: int | None
    moves_guarantor: bool
    regulatory_capital: float

    @classmethod
    def of(cls, run: StoredRun, base: Case, loan: Mapping[str, Any]) -> "Proposal":
        sections, stored = run.manifest.attributes["run_file"]["model"], run.side_tables or {}
        placing, grading = Placing.of(base, sections, stored), LoanGrading.of(base, sections, stored)
        _check_names(base, placing, grading, loan)
        own, backer = _obligor_row(base, loan), placing.guarantor(loan)
        position = np.cumsum(base.book.performing) - 1
        obligor = None if own is None else int(position[own["obligor"]])
        inherited = _inherited(base, own)
        typed = {name: value for name, value in loan.items() if name not in grading.value_names}
        if backer is not None:
            typed = {name: value for name, value in typed.items() if name not in GUARANTOR_TRAITS}
        fields = inherited | typed | _guarantor_traits(base, backer)
        # A new guarantor shares a correlation that a row gives, and not one that the run file's rule does.
        is_given = "asset_correlation" in loan or "asset_correlation" in base.book.headers
        settings, tables = loan_settings(run, fields, typed)
        matrix = grading.matrix(
            typed if own is not None else settings["portfolio"]["defaults"] | fields, obligor
        )
        try:
            with_terms = partial(grading.features, matrix=matrix)
            case, capital = read_loan(settings, tables, fields, is_given, _rows_of(base, backer), with_terms)
        except InputError as error:
            raise InputError(*(replace(fault, file=FILE, row=None) for fault in error.faults)) from None
        row = case.facilities.iloc[0]
        if own is None or obligor is None:
            model, index = placing.index(row, fields)
        else:
            raise_faults(
                Fault(f"the obligor has the {name} {own[name]}, not {row[name]}", f"leave {name} out")
                for name in _OBLIGOR_WIDE
                if name in loan
                and pd.notna(own.get(name))
                and label_key(str(own[name])) != label_key(str(row[name]))
            )
            model, index = base.model, int(base.exposures.factor[obligor])
            placing.doubt_labels(loan, index)
        check_correlation_spread(replace(case, model=base.model))
        face = own_face(settings, row) if grading.value_names else 0.0
        exposures, indexes, moves = (
            grading.graded(case.exposures, loan, matrix, obligor, face),
            [index],
            False,
        )
        if exposures.guarantees:
            model, backing = placing.guarantor_index(model, loan, index)
            indexes.append(backing)
            moves = backer is not None and placing.moves(backer, min(row[resolved.GUARANTEED], row["ead"]))
        exposures = replace(exposures, factor=np.resize(indexes, len(exposures.factor)))
        guarantor = None if backer is None else int(position[backer])
        return cls(row, exposures, model, obligor, placing.group(loan, own), guarantor, moves, capital)


def _check_names(base: Case, placing: Placing, grading: LoanGrading, loan: Mapping[str, Any]) -> None:
    known = [name for name in FIELDS if name not in ("count", "defaulted")]
    known += [*placing.columns, *filter(None, [placing.group_column, grading.column]), *grading.value_names]
    faults = [
        Fault(f"{name!r} is not a field of a proposed loan", suggest(str(name), known))
        for name in loan
        if name not in known
    ]
    if resolved.GUARANTOR not in base.book.columns:
        fix = "leave it out, or run again with `mitigation: {guarantees: true}`"
        faults += [
            Fault(f"the run has no guarantees, so {name!r} would have no effect", fix)
            for name in GUARANTEE_NAMES
            if name in loan
        ]
    if not grading.has_terms:
        fix = "leave it out, or run again with `model.migration` on curves, or `model.horizon.run_off`"
        faults += [
            Fault(f"the run does not follow loans' payments, so {name!r} would have no effect", fix)
            for name in TERM_NAMES
            if name in loan
        ]
    raise_faults(faults)


def _inherited(base: Case, own: pd.Series | None) -> dict[str, Any]:
    """What the loan takes from its obligor's largest facility, and under migration from any that is rated."""
    inherited = {} if own is None else own.reindex([*_OBLIGOR_WIDE, *_INHERITED]).dropna().to_dict()
    if own is not None and base.model.migration:
        rows = base.facilities[base.book.obligor == own["obligor"]].sort_values("ead")
        inherited = rows.reindex(columns=RATINGS).ffill().iloc[-1].dropna().to_dict() | inherited
    return inherited | ({"sector": base.sectors[0]} if len(base.sectors) == 1 else {})


def _guarantor_traits(base: Case, guarantor: int | None) -> dict[str, Any]:
    """What the tape would say of a guarantor that the run has, in a further row that it guarantees."""
    if guarantor is None:
        return {}
    rows = base.facilities[base.book.values(resolved.GUARANTOR) == guarantor]
    is_added = borrowers(base.book)[guarantor] != guarantor
    said = rows.iloc[0].reindex(GUARANTOR_TRAITS).dropna().to_dict() if is_added else {}
    return said | {"guarantor_pd": base.book.values("pd")[guarantor]}


def _rows_of(base: Case, obligor: int | None) -> pd.DataFrame | None:
    return None if obligor is None else base.facilities[base.book.obligor == obligor]


def _obligor_row(base: Case, loan: Mapping[str, Any]) -> pd.Series | None:
    """The largest facility of the obligor that the loan names."""
    if "obligor_id" not in loan:
        return None
    name, tape = str(loan["obligor_id"]).strip(), base.facilities
    rows = tape[tape["obligor_id"] == name] if "obligor_id" in tape else tape[:0]
    if rows.empty:
        warn(f"the tape has no obligor {name!r}, so the loan is taken as a new obligor's")
        return None
    row = rows.loc[rows["ead"].idxmax()]
    if row["defaulted"] or row["count"] > 1:
        problem = f"{name!r} is {'in default already' if row['defaulted'] else 'a pool'}"
        raise InputError(Fault(problem, "name one performing obligor, or none"))
    return row
