"""The soak's run files, one for each model, and what each gives when nothing disturbs it."""

import warnings

import yaml

import creditdist
from tests.orchestration.runs import settings, tape


def run_files(folder):
    """By the model's name. They lie in `folder`, with their tapes."""
    creditdist.init(folder, 400)
    tape(60).to_csv(folder / "small.csv", index=False)
    tape(100_000).to_csv(folder / "large.csv", index=False)

    def sample(name, scenarios):
        own = yaml.safe_load((folder / f"{name}.yaml").read_text())
        own["scenarios"] = own["scenarios"][:scenarios]
        own["simulation"]["trials"] = 8192
        if isinstance(own["portfolio"], str):
            own["portfolio"] = {"path": own["portfolio"]}
        return own

    years = sample("bonds", 1) | {"bridge": []}
    years["model"]["horizon"] = {"years": 3, "draws": "yearly"}
    return {
        "groups, guarantees and limits": sample("run", 1),
        "migration": sample("bonds", 1),
        "three years": years,
        "provisions": sample("provisions", 3),
        "the EBA's test": sample("eba", 2),
        "the Fed's test": sample("fed", 1),
        "hybrid": settings("large.csv", method="hybrid"),
        "to a precision": settings("small.csv", trials=2**18, precision=0.004),
    }


def deliver(folder, run_file, day):
    """Lay out that day's run file and tape, and return the undisturbed store."""
    dated = run_file | {"as_of": day, "portfolio": run_file["portfolio"] | {"path": f"{day}.csv"}}
    (folder / f"{day}.csv").write_bytes((folder / run_file["portfolio"]["path"]).read_bytes())
    (folder / f"{day}.yaml").write_text(yaml.safe_dump(dated, sort_keys=False))
    with warnings.catch_warnings(action="ignore", category=creditdist.CreditdistWarning):
        creditdist.run(folder / f"{day}.yaml", folder / f"{day}.zarr")
    return folder / f"{day}.zarr"
