"""Checking that a finished store is whole, and that its figures follow from what it holds."""

import warnings

from threadpoolctl import threadpool_limits

from creditdist.engine.checks.copies import check_copies
from creditdist.engine.checks.deriving import Derivation
from creditdist.engine.checks.files import check_blocks, check_checksums, check_plans, check_seal
from creditdist.engine.checks.findings import Verification, noting
from creditdist.engine.checks.kept import check_kept
from creditdist.engine.checks.limits import check_usage
from creditdist.engine.checks.provisions import check_provision_copies
from creditdist.engine.checks.trials import recompute_blocks, recompute_cube
from creditdist.errors import CreditdistWarning, Fault, InputError, warn
from creditdist.store.opening import finished_store, same_metadata
from creditdist.store.seal import SEAL
from creditdist.store.source import StoreSource
from creditdist.store.stored_run import StoredRun
from creditdist.store.work import WORK

_NO_HASHES = (
    "the tape's labels, the facilities' single figures and the paths, beyond their checksums and their copies"
    " and sums elsewhere in the store: format 1 has no hashes of them"
)


def verify(store: StoreSource, sample: int | None = 2) -> Verification:
    """Check every checksum and hash, simulate `sample` blocks of each simulation again, and rebuild the cube.

    The blocks are drawn afresh on every call. None takes them all, and also derives the stressed books, EL,
    regulatory capital, plans and kept results from the stored tape again. The store is not changed.
    """
    if sample is not None and sample < 0:
        raise InputError(Fault(f"a sample cannot have {sample} blocks", "give 0 or more"))
    run, found = StoredRun.of(finished_store(store)), Verification()
    # Some S3 servers list an emptied folder for a while, and s3fs then finds the folder itself.
    if any(file != WORK and not file.endswith("/") for file in run.store.files_below(WORK)):
        warn(
            f"{WORK} in the store is left from a run that was stopped, and may hold another run's book:"
            " remove it before you pass the store on"
        )
    # The run gave its warnings when it was made.
    with run.unreplaced(), warnings.catch_warnings(action="ignore", category=CreditdistWarning):
        _check_files(run, found)
        if found.ok:
            with threadpool_limits(1):
                _check_figures(run, sample, found)
    found.problems, found.not_compared = (
        [*dict.fromkeys(each)] for each in (found.problems, found.not_compared)
    )
    return found


def _check_files(run: StoredRun, found: Verification) -> None:
    with noting(found, "the root's metadata"):
        check_checksums(run.store, found)
    with noting(found, "the cube or its manifest"):
        if not same_metadata(run.cube.attrs, run.manifest.attributes, skip="precision_met"):
            found.problems.append("the cube's attributes differ from the plan's")
        check_blocks(run, found)
    if not found.ok:
        return
    check_plans(run, found)
    if run.format == 1:
        found.not_compared.append(_NO_HASHES)
    else:
        with noting(found, SEAL):
            check_seal(run, found)


def _check_figures(run: StoredRun, sample: int | None, found: Verification) -> None:
    found.exact = True
    with noting(found, "the tape or the group facilities"):
        check_copies(run, found)
    with noting(found, "the group provisions"):
        check_provision_copies(run, found)
    with noting(found, "the plan"):
        recompute_blocks(run, sample, found)
        recompute_cube(run, found)
    check_kept(run, sample is None, found)
    with noting(found, "limits"):
        check_usage(run, found)
    if sample is None:
        with noting(found, "the tape or a side table"):
            Derivation(run, found).check()
    found.exact &= found.cube_recomputed
