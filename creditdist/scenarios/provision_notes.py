"""Where a scenario's provisions are not what its description would suggest."""

from collections.abc import Iterator

from creditdist.scenarios.case import Case
from creditdist.scenarios.macro.quarters import quarter_after, quarter_label
from creditdist.spec.run import RunSpec
from creditdist.spec.scenario import ScenarioSpec


def scenario_provision_notes(case: Case, scenario: ScenarioSpec, spec: RunSpec) -> Iterator[str]:
    if spec.provisions is None:
        return
    if any("rating" in shock.operations for shock in scenario.shocks):
        moved = "the first year's PD" if case.rates is None else "the PDs of the macro path's years"
        yield (
            f"for provisions, a shock to `rating` moves only {moved}, and later years keep the old rating's;"
            " for a lasting downgrade, change the ratings on the tape"
        )
    if spec.as_of and case.rates and (first := case.rates.first) is not None:
        due = quarter_after(spec.as_of)
        # A forecast is often a quarter older or younger than the tape.
        if abs(first - due) > 1:
            fix = f"set the macro's `start: {quarter_label(due)}`" + (
                " to skip what has passed, or give a newer path" if first < due else ", in a path that has it"
            )
            yield (
                f"the path starts in {quarter_label(first)}, but provisions take that as the first quarter"
                f" after `as_of` ({spec.as_of}); {fix}"
            )
