"""The scenarios and satellites that ship with creditdist."""

from pathlib import Path

from creditdist.spec.satellite import Form

US_BANKS = "us-banks"
# Its `fitted_as`. The file cannot gain that key, since a run that began with it would then not resume.
US_BANKS_FORMS: dict[str, Form] = {"Real GDP growth": "annualised growth", "Unemployment rate": "level"}


def library_files() -> dict[str, Path]:
    """The scenarios, by name."""
    return _by_name(_folder())


def satellite_files() -> dict[str, Path]:
    return _by_name(_folder() / "satellites")


def _folder() -> Path:
    installed = Path(__file__).with_name("scenario_library")
    return installed if installed.is_dir() else Path(__file__).parents[2] / "scenarios"


def _by_name(folder: Path) -> dict[str, Path]:
    return {file.stem: file for file in sorted(folder.glob("*.yaml"))}
