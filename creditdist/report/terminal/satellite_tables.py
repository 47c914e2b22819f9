"""A fitted satellite on the terminal."""

from creditdist.report.terminal import print_table, print_text
from creditdist.spec.satellite import SatelliteSpec, Segment

_ERRORS = {
    "rmse": "In sample",
    "back_test_rmse": "Back-test",
    "back_test_rmse_of_the_mean": "Mean alone",
    "later_rmse": "After the sample",
}


def print_satellite(satellite: SatelliteSpec) -> None:
    for name, segment in satellite.segments.items():
        _print_terms(name, segment)
    segments = satellite.segments
    shown = [key for key in _ERRORS if any(key in segment.fit for segment in segments.values())]
    rows = [
        [name, *(f"{100 * segment.fit[key]:.3f}" if key in segment.fit else "" for key in shown)]
        for name, segment in segments.items()
    ]
    title = "Root mean squared error of the annual rate, in percentage points"
    print_table(title, ["Segment", *(_ERRORS[key] for key in shown)], rows)
    print_text("The back-test predicts each stretch of the sample from terms chosen and fitted without it.")


def print_imitation(satellite: SatelliteSpec, like: str) -> None:
    """One that was fitted to a supervisor's results, beside the satellite `like`."""
    segments = satellite.segments
    rows = [
        [name, own.terms[0].label, f"{own.terms[0].coefficient:.4g}", f"{own.intercept:.4g}"]
        for name, own in segments.items()
    ]
    print_table(
        "Slopes, and the latest exercise's intercepts", ["Segment", "Term", "Slope", "Intercept"], rows
    )
    rows = [
        [name, str(own.fit["forward_tests"]), *map(str, own.fit["within_a_fifth"].values())]
        for name, own in segments.items()
    ]
    title = "Exercises predicted within 20%, from earlier ones only"
    print_table(title, ["Segment", "Exercises", "This fit", "Last exercise's rate", like], rows)


def _print_terms(name: str, segment: Segment) -> None:
    fit = segment.fit
    rows = [["Intercept", f"{segment.intercept:.4g}", f"{fit['intercept_standard_error']:.3g}", ""]]
    rows += [
        [
            term.label,
            f"{term.coefficient:.4g}",
            f"{term.standard_error:.3g}",
            " to ".join(f"{end:.4g}" for end in term.fitted_range or ()),
        ]
        for term in segment.terms
    ]
    title = (
        f"{name}: {fit['first']} to {fit['last']}, long-run rate {segment.long_run_rate:.3%}, correlation"
        f" {segment.correlation:.3f}\nShrinkage {fit['shrinkage']:g}; worst year {fit['worst_year']:.2%},"
        f" fitted {fit['worst_year_fitted']:.2%}"
    )
    print_table(title, ["Term", "Coefficient", "Standard error", "Range"], rows)
