from gaitloop.report.pages.reproduction import write_reproduction_report
from gaitloop.scenarios.experiments.experiment import Experiment
from gaitloop.scenarios.scenario import load_scenario
from gaitloop.scenarios.sweep.conditions import make_condition
from gaitloop.scenarios.sweep.execution import Cohort
from gaitloop.scenarios.sweep.reproduction import PUBLISHED, reproduced_figures


def test_the_page_counts_misses_and_says_why_a_row_is_empty(tmp_path, read_in_browser):
    runs = {}
    for seed, shift in enumerate((-0.02, 0.0, 0.02)):
        for each in PUBLISHED[:-4]:
            row = {
                "seed": seed,
                "study": each.study,
                "arm": each.condition,
                "status": "completed",
                "message": "",
            }
            value = each.value + shift - 0.06 * (each.study == "turn90")
            runs.setdefault((seed, each.study, each.condition), row)[each.column] = value
    rows = list(runs.values())
    rows += [row | {"arm": f"{row['arm']}, null"} for row in rows if row["arm"] == "generic"]
    condition = make_condition(Experiment(load_scenario("turn"), "oracle"), {"study": ""}, body="kinematic")
    cohort = Cohort([condition], range(3), [rows], 0, "")
    found = reproduced_figures(rows, {("slip", "Cz"): "It needs <b>x</b>."})
    write_reproduction_report(cohort, found, {"summary": "=1+1"}, tmp_path / "report.html")
    text = read_in_browser(tmp_path / "report.html")
    counts = ("5 of 5", "9 of 12", "1 of them no evidence", "best of many")
    for words in ("not a replication", *counts, "It needs <b>x</b>.", "summary==1+1"):
        assert words in text
