import json
import subprocess
import sys

import pytest

import creditdist

TAPE = (
    "id,sector,ead,pd,lgd\nA,[red]Ships,100,0.02,0.5\nB,Farms\x1b[2J,50,0.05,0.4\nC,Farms\x1b[2J,30,1,0.4\n"
)


@pytest.fixture
def write(tmp_path):
    def run_file(sections="", tape=TAPE):
        (tmp_path / "book.csv").write_text(tape)
        (tmp_path / "run.yaml").write_text(f"portfolio: book.csv\nsimulation: {{trials: 2048}}\n{sections}")
        return tmp_path / "run.yaml"

    return run_file


def test_the_sample_runs_as_it_is_and_ends_on_its_table(cli, tmp_path):
    assert cli("init", tmp_path, "--facilities", 300).status == 0
    assert "Excluded" in cli("check", tmp_path / "run.yaml").out
    store = tmp_path / "results.zarr"
    ran = cli("run", tmp_path / "run.yaml", "--out", store, "--in-process", "--no-report")
    assert ran.status == 0
    assert "Simulating blocks" in ran.err
    shown = cli("show", store).out
    assert shown in ran.out
    assert "none is breached" in shown
    printed = (ran.out + ran.err).replace(str(tmp_path), "build/demo")
    assert "warning" not in printed and "Regulatory capital: " not in printed
    # With the lines of `init` and of the report, these are two screens.
    assert len(printed.splitlines()) <= 90 and max(map(len, printed.splitlines())) <= 100
    for words in (
        "severe-recession",
        "property-slump",
        "energy-shock",
        "EC against base",
        "IRB capital",
        "±",
    ):
        assert words in shown.rpartition("Capital at 99.9%")[2]
    figures = json.loads(cli("show", store, "--json").out)["scenarios"]["energy-shock"]
    cube = creditdist.open_cube(store).sel(scenario="energy-shock")
    assert figures["economic_capital"] == cube["economic_capital"].values.tolist()


@pytest.mark.filterwarnings("error", "ignore:.*has no dates from row")
def test_the_smallest_sample_is_in_order_for_every_run_file(tmp_path):
    creditdist.init(tmp_path, 100)
    checked = {file.name: creditdist.check(file)["reconciliation"] for file in tmp_path.glob("*.yaml")}
    assert len(checked) == 10 and not any(each["warnings"] or each["defaults"] for each in checked.values())


def test_init_replaces_nothing(cli, tmp_path):
    (tmp_path / "run.yaml").write_text("mine")
    assert cli("init", tmp_path, "--facilities", 100).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_names_from_a_tape_stay_text_on_the_terminal(cli, write, tmp_path):
    out = cli("run", write(), "--out", tmp_path / "out", "--in-process", "--no-report").out
    assert "[red]Ships" in out
    assert "\x1b" not in out


def test_json_is_all_that_reaches_standard_output(cli, write, tmp_path):
    ran = cli("run", write(), "--out", tmp_path / "out", "--in-process", "--no-report", "--json")
    for printed in (ran.out, cli("check", write(), "--json").out):
        parts = json.loads(printed)["reconciliation"]
        exposures = [parts[name]["exposure"] for name in ("read", "modelled", "defaulted", "excluded")]
        assert exposures == [180, 150, 30, 0]


def test_bad_rows_are_listed_together_and_no_store_is_made(cli, write, tmp_path):
    tape = "ead,pd,lgd\n100,5,0.5\n-3,0.01,0.5\n10,NaN,0.5\n"
    ran = cli("run", write(tape=tape), "--out", tmp_path / "out")
    assert ran.status == 2
    for place in ("row 2, column 'pd'", "row 3, column 'ead'", "row 4, column 'pd'"):
        assert f"book.csv, {place}" in ran.err
    assert ran.err.count("Fix:") == 3
    assert not (tmp_path / "out").exists()


def test_faults_of_several_scenarios_are_listed_together(cli, write):
    sections = """scenarios:
      - {name: one, shocks: [{where: {sector: Mines}, pd: {multiply: 2}}]}
      - {name: two, shocks: [{where: {secter: Farms}, lgd: {add: 0.1}}, {lgd: {add: 10}}]}
    """
    checked = cli("check", write(sections))
    assert checked.status == 2
    for words in ("matches no row", "did you mean 'sector'", "write 10%"):
        assert words in checked.err


def test_show_says_what_it_cannot_find(cli, write, tmp_path):
    assert "not a creditdist store" in cli("show", tmp_path).err
    creditdist.run(write(), tmp_path / "out")
    for options, words in ((["--scenario", "bass"], "'base'"), (["--confidence", "0.95"], "0.9997")):
        shown = cli("show", tmp_path / "out", *options)
        assert (shown.status, words in shown.err) == (2, True)


def test_help_loads_no_heavy_library():
    script = (
        "import atexit, sys; from creditdist.cli import main;"
        "atexit.register(lambda: print(sorted({'numpy', 'pandas', 'prefect'} & set(sys.modules))));"
        "main(['--help'])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.endswith("[]\n")
