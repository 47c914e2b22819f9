"""The flows that a bank schedules. `python -m flows SCHEDULES.yaml` serves them."""

import os
import sys

_HOME = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))

# `python -m` puts the working folder first on the import path, and whoever delivers tapes may write there.
if sys.argv[:1] == ["-m"] and not sys.flags.safe_path and not os.path.samefile(sys.path[0], _HOME):
    del sys.path[0]

from creditdist.orchestration.prefect_settings import HEARTBEAT_SECONDS, switch_off_telemetry  # noqa: E402

# Prefect reads its environment on import, and the flows' processes inherit it.
switch_off_telemetry()
os.environ.setdefault("PREFECT_FLOWS_HEARTBEAT_FREQUENCY", str(HEARTBEAT_SECONDS))
