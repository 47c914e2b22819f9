"""Which of the tape's columns each cause moves. A column that only one run can read is left to the model."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from creditdist.book import resolved
from creditdist.book.book import Book
from creditdist.book.labels import find_column
from creditdist.book.matrices import PROVISIONS_MATRIX_KEY, segment_labels
from creditdist.book.side_tables import Transitions
from creditdist.engine.stored_inputs import StoredInputs
from creditdist.errors import InputError
from creditdist.studies.comparison.models import same_grades, shared_terms
from creditdist.studies.comparison.settings import scenario_of

# What Basel's formulas class a borrower by.
CLASSES = ("asset_class", "sales", "large_financial", "financial_institution", "transactor", "project_phase")
_COLLATERAL = ("collateral_value", "collateral_type", "ltv", resolved.COVER)
_PIECES = (resolved.COLLATERAL_SHARE, resolved.AFTER_HAIRCUT)
# A scenario may pick rows by these, but no step copies them as labels.
_NO_LABELS = {"row", "facility_id", "obligor_id", "group", "factor", "asset_correlation", "lgd_k"}


def moved_columns(a: StoredInputs, b: StoredInputs) -> dict[str, list[str]]:
    """By step. Obligors that change grade take those of `pd` with them."""
    old, new = a.base, b.base

    def shared(*names: str) -> list[str]:
        return [name for name in names if name in old.book.columns and name in new.book.columns]

    has_lives = bool(shared(resolved.LIFE))
    lives = [resolved.LIFE, *shared(resolved.AGE), "effective_rate", "coupon", "amortisation"] * has_lives
    stages = ["stage", "days_past_due", "origination_pd"] * has_lives
    curves = [resolved.CURVE_GRADE] * _same_curve_grades(a, b)
    by_cash_flows = {run.spec.regulation.cash_flows is not None for run in (a, b)}
    maturity = ["maturity"] * (len(by_cash_flows) == 1)
    pieces = [name for name in {*old.book.columns, *new.book.columns} if name.startswith(_PIECES)]
    return {
        "exposure": [
            "ead",
            "count",
            "drawn",
            "undrawn",
            "ccf",
            "commitment",
            *shared("currency", "revolving"),
        ],
        "maturity": [*shared_terms(old, new), *maturity, *lives, "maturity_floor_exempt", "repo_style"],
        "rating": [resolved.GRADE] * same_grades(old.model, new.model),
        "pd": [
            *("pd", "regulatory_pd", *shared(resolved.ROW_PD), *curves),
            *shared("rating", "external_rating", resolved.STAND_IN_RATING),
        ],
        "staging": [*stages, *[resolved.ORIGINATION_GRADE] * len(curves)],
        "lgd": ["lgd", "regulatory_lgd", "blanco_lgd", "best_estimate_el", "seniority"],
        "mitigation": [*_COLLATERAL, *sorted(pieces)],
    }


def label_columns(
    a: StoredInputs, b: StoredInputs, scenarios: Iterable[str], moved: Iterable[str]
) -> tuple[dict[str, str], list[str]]:
    """The labels that figures depend on, besides the `moved` columns.

    First those to compare: by its name in the first book, each one's name in the second. Then those that only
    the second book has.
    """
    both, later, taken = {name: name for name in ("sector", *CLASSES)}, [], {*moved, *_NO_LABELS}
    for name in dict.fromkeys(name for run in (a, b) for name in _named(run, list(scenarios))):
        old, new = _column(a.base.book, name), _column(b.base.book, name)
        if new is None or new in taken:
            continue
        if old is None:
            later.append(new)
        else:
            both[old] = new
    return both, [name for name in later if name not in both]


def same_segments(a: StoredInputs, b: StoredInputs) -> bool:
    """Whether a position among the transition matrices means one segment in both runs."""
    old, new = (own and (own.by, segment_labels(own)) for own in (run.spec.model.migration for run in (a, b)))
    return old is not None and old == new


def _named(run: StoredInputs, scenarios: list[str]) -> Iterator[str]:
    model = run.spec.model
    yield from model.loadings if isinstance(model.loadings, dict) else ()
    if model.migration and model.migration.by:
        yield model.migration.by
    for scenario in filter(None, (scenario_of(run.spec, name) for name in scenarios)):
        yield from (name for shock in scenario.shocks for name in shock.where)
        yield from scenario.macro.segment_by if scenario.macro else ()
        # A tape that comes converted keeps its currencies in a column of its own.
        yield from ("currency", "tape_currency") if scenario.fx else ()


def _column(book: Book, name: str) -> str | None:
    with suppress(InputError):
        return find_column(name, resolved.visible(book.columns), book.headers)
    return None


def _same_curve_grades(a: StoredInputs, b: StoredInputs) -> bool:
    old, new = (run.tables.get(PROVISIONS_MATRIX_KEY) for run in (a, b))
    return isinstance(old, Transitions) and isinstance(new, Transitions) and old.grades == new.grades
