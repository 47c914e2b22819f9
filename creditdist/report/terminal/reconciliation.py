"""The reconciliation of a tape, on the terminal."""

from collections.abc import Mapping
from typing import Any

from creditdist.report.terminal import print_table, print_text, print_wrapped

_PARTS = ("read", "modelled", "defaulted", "excluded")
_MOST_MERGES = 20


def print_reconciliation(reconciliation: Mapping[str, Any], narrow: bool = False) -> None:
    """Print `Reconciliation.to_dict()`. Amounts are in full, to be checked against a ledger.

    `narrow` breaks long texts into lines. Without it each is one line, to be searched for.
    """
    print_line = print_wrapped if narrow else print_text
    print_table(
        f"Reconciliation of {reconciliation['source']}",
        ["", "Rows", "Exposure"],
        ([part.capitalize(), *_figures(reconciliation[part])] for part in _PARTS),
    )
    print_line(
        ", ".join(_counted(reconciliation[f"{noun}s"], noun) for noun in ("obligor", "sector", "factor"))
        + f". Mean PD {reconciliation['mean_pd']:.3%}; by exposure, "
        f"PD {reconciliation['exposure_weighted_pd']:.3%} "
        f"and LGD {reconciliation['exposure_weighted_lgd']:.1%}."
    )
    taken = (
        name if name == header else f"{name} = {header!r}"
        for name, header in reconciliation["columns"].items()
    )
    print_line(f"Columns: {', '.join(taken)}.")
    merges = reconciliation["merges"]
    for merge in merges[:_MOST_MERGES]:
        print_text(
            f"Merged in {merge['field']}: {', '.join(map(repr, merge['spellings']))} into {merge['label']!r}."
        )
    if len(merges) > _MOST_MERGES:
        print_text(f"Spellings were merged in {len(merges) - _MOST_MERGES:,} more labels; --json lists them.")
    for note in reconciliation["notes"]:
        print_line(note)
    print_text()
    for key, title in (("defaults", "Defaults filled"), ("rules", "Rules applied")):
        if entries := reconciliation[key]:
            rows = ([e["field"], e["action"], *_figures(e), str(e["first_row"])] for e in entries)
            print_table(
                title,
                ["Field", "What", "Rows", "Exposure", "First row"],
                rows,
                labels=2,
                wrapped=1 if narrow else None,
            )


def _figures(tally: Mapping[str, Any]) -> list[str]:
    return [f"{tally['rows']:,}", f"{tally['exposure']:,.2f}"]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
