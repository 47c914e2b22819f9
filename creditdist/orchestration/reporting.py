"""The last stage: the page and the workbook beside the store."""

from contextlib import suppress

from creditdist.errors import RunError, warn
from creditdist.report.address import report_address
from creditdist.store.backend import Store


def write_report_beside(store: Store) -> str | None:
    """The page's address, or None with a warning: the store is finished whatever becomes of its page."""
    try:
        from creditdist.report.page import write_report

        write_report(store.address, report_address(store))
    except Exception as error:
        warn(
            f"the store is finished, but its report could not be written ({type(error).__name__}: {error});"
            " try `creditdist report`"
        )
        warn_of_old_report(store)
        return None
    return report_address(store)


def write_workbook_beside(store: Store) -> str | None:
    """The workbook's address, or None with a warning."""
    try:
        from creditdist.report.workbook.export import export

        return export(store.address, report_address(store, ".xlsx"))[0]
    except Exception as error:
        warn(
            f"the store is finished, but its workbook could not be written ({type(error).__name__}: {error});"
            " try `creditdist export`"
        )
        return None


def warn_of_old_report(store: Store) -> None:
    address = report_address(store)
    with suppress(RunError):
        if Store(address).kind() == "file":
            warn(f"{address} is not this run's report")
