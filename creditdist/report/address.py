"""Where a store's report and workbook go."""

from creditdist.errors import Fault, InputError
from creditdist.store.backend import Store


def report_address(store: Store, suffix: str = ".html") -> str:
    """`results.zarr` gets `results.html`. A store that is a whole bucket holds its own page."""
    if store.temporary:
        problem = "this cube's run had no `out`, so there is no place beside its store"
        raise InputError(Fault(problem, f"give `out`, such as 'results{suffix}'"))
    address = store.address
    is_whole_bucket = "://" in address and "/" not in address.partition("://")[2]
    return f"{address}/report{suffix}" if is_whole_bucket else f"{address.removesuffix('.zarr')}{suffix}"
