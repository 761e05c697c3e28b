"""Work orders as cycles of working and repair."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from bayesrel.processes.availability._likelihood import AvailabilityLikelihood, AvailabilityModel
from bayesrel.readers._any_record import kind_of_record
from bayesrel.readers.record.meanings._options import Options
from tests.command_line import assert_refused, facts
from tests.helpers import assert_mean, quiet

NAN = np.nan


def moment(hours):
    return "" if hours == "-" else str(pd.Timestamp("2024-01-01") + pd.Timedelta(seconds=round(3600 * float(hours))))


def orders(text):
    """From rows such as `A 10 12 failure`: the hours of failing and restoring, and perhaps an event and a period."""
    rows = [row.split() for row in text.split(";")]
    table = pd.DataFrame(rows, columns=["asset", "failed", "restored", "event", "period"][: len(rows[0])])
    return table.assign(failed=table["failed"].map(moment), restored=table["restored"].map(moment))


def read(table, watched=None, **options):
    limits = {"observed_from": moment(watched[0]), "observed_to": moment(watched[1])} if watched else {}
    with quiet():
        return br.read_cycles(
            orders(table) if isinstance(table, str) else table, time_unit="hours", **limits, **options
        )


@pytest.mark.parametrize(
    ("text", "watched", "expected", "code"),
    [
        ("A 30 31; A 10 12", None, [(NAN, 2, 0), (18, 1, 0)], None),
        ("A 10 12; A 30 31", (1, 50), [(9, 2, 0), (18, 1, 0), (19, NAN, 1)], None),
        ("A 10 15; A 12 17; A 13 -; A 30 31", None, [(NAN, 7, 0), (13, 1, 0)], None),
        (
            "A 10 -; A 20 21; A 30 33; A 40 -",
            (1, 50),
            [(9, NAN, 0), (NAN, 1, 0), (9, 3, 0), (7, NAN, 0)],
            "orders-open",
        ),
        ("A 10 12 cm; A 15 20 pm; A 30 31 cm", None, [(NAN, 2, 0), (13, 1, 0)], None),
        ("A 5 20 pm; A 10 12 cm; A 30 31 cm", (1, 31), [(4, 2, 0), (10, 1, 0)], None),
        ("A 10 12; B 11 15", (1, 20), [(9, 2, 0), (10, 4, 0), (8, NAN, 1), (5, NAN, 1)], None),
        ("A 10 12; A 30 30", None, [(NAN, 2, 0), (18, 0, 0)], "repairs-of-no-length"),
        ("A 1 2; A 3 4; A 5 905", None, [(NAN, 1, 0), (1, 1, 0), (1, 900, 0)], "outage-very-long"),
        (
            "A 1 - start; A 10 12 cm; A 15 - end; A 40 - start; A 43 44 cm",
            None,
            [(9, 2, 0), (3, NAN, 1), (3, 1, 0)],
            None,
        ),
    ],
)
def test_orders_become_cycles(text, watched, expected, code):
    cycles = read(text, watched)
    np.testing.assert_allclose(cycles.frame[["uptime", "repair_time", "censored"]].to_numpy(float), expected)
    assert [warning.code for warning in cycles.warnings] == ([code] if code else [])


def test_a_downtime_does_as_well_as_a_time_of_restoring_and_analyze_still_sees_failures():
    table = orders("A 10 12; A 30 31.5")
    with_downtime = table.drop(columns="restored").assign(**{"Downtime (min)": [120, 90]})
    pd.testing.assert_frame_equal(read(with_downtime).frame, read(table).frame)
    bare_dates = with_downtime.assign(restored=table["restored"].str[:10])
    pd.testing.assert_frame_equal(read(bare_dates).frame, read(table).frame)
    assert {kind_of_record(each, Options()) for each in (table, with_downtime.drop(columns="asset"))} == {"failures"}
    with quiet():
        assert br.read_history(table).ledger.columns["failed"] == "date"


@settings(max_examples=12)
@given(st.lists(st.tuples(st.sampled_from("AB"), st.integers(3, 1400), st.integers(1, 300), st.booleans()), max_size=8))
def test_every_hour_and_every_row_is_accounted_for(drawn):
    rows = [("A", 2, 1, False), *drawn]
    text = ";".join(f"{name} {at} {at + long} {'pm' if planned else 'cm'}" for name, at, long, planned in rows)
    cycles, hours = read(text, (1, 1801), period="month"), np.arange(1, 1801)
    is_up = {name: np.ones(len(hours), dtype=bool) for name, *_ in rows}
    for name, at, long, _ in rows:
        is_up[name] &= (hours < at) | (hours >= at + long)
    by_month = np.bincount(np.digitize(hours, [31 * 24, 60 * 24]), sum(is_up.values()))
    assert cycles.frame.groupby("period")["uptime"].sum().tolist() == pytest.approx(by_month)
    assert (~cycles.frame["censored"]).sum() + cycles.ledger.merged + cycles.ledger.dropped == len(rows)


def test_periods_in_a_column_hold_for_the_fleet_unless_they_are_each_systems_own():
    text = "A 10 11 cm early; B 20 21 cm early; A 40 41 cm late"

    def uptimes(**options):
        return read(text, (1, 50), **options).frame.groupby("period")["uptime"].sum().to_dict()

    assert uptimes() == {"early": 18 + 19, "late": 29 + 29}
    assert uptimes(columns={"period": "asset"}) == {"A": 47, "B": 48}


def test_a_system_that_never_failed_counts_if_it_is_in_the_register():
    cycles = read("A 10 12", (1, 50), register=pd.DataFrame({"asset": ["A", "B"], "installed": "2023-01-01"}))
    assert cycles.frame.groupby("system")["uptime"].sum().to_dict() == {"A": 47, "B": 49}


def test_censored_and_unknown_durations_have_the_right_likelihood(tmp_path):
    cycles = read("A 10 -; A 20 21; A 30 33; B 40 42", (1, 50))
    uptimes = stats.expon(scale=20).logpdf([9, 9, 39]).sum() + stats.expon(scale=20).logsf([17, 8]).sum()
    repairs = stats.lognorm(0.7, scale=2 * np.exp(-(0.7**2) / 2)).logpdf([1, 3, 2]).sum()
    likelihood = AvailabilityLikelihood(cycles, AvailabilityModel("lognormal"))
    assert likelihood(np.array([0.05, 0.5, 0.7])) == pytest.approx(uptimes + repairs)
    with quiet():
        fit = br.availability(cycles, {"rate": "gamma(2,10)"}, sampler="direct", seed=1).periods["1"]
    assert_mean(fit, "rate", (2 + 3) / (10 + 82))
    fit.save(tmp_path / "fit.nc")
    assert br.dic(br.load(tmp_path / "fit.nc")).dic == pytest.approx(br.dic(fit).dic)


def test_a_fleet_with_many_censored_uptimes_raises_no_false_alarm():
    rng, rows = np.random.default_rng(1), []
    for name in range(150):
        ends = 1 + np.cumsum(rng.exponential([500, 5], (20, 2))).reshape(-1, 2)
        rows += [f"P{name} {failed} {restored} cm" for failed, restored in ends if failed < 1001]
        rows.append(f"P{name} 1001 - end")
    with quiet():
        checks = br.availability(read(";".join(rows), (1, 1001)), sampler="direct", draws=200, seed=1).checks
    assert checks.drop(columns="dic").iloc[0].between(0.03, 0.97).all()


def test_the_command_reads_an_export(tmp_path):
    (tmp_path / "orders.csv").write_text(
        "Order;Equipment;Type;Malfunction start;Malfunction end;Status\n"
        "1;P1;BRK;13.12.2023 08:00;13.12.2023 20:00;Closed\n2;P1;BRK;20.12.2023 08:00;;Cancelled\n"
        "3;P1;SRV;05.01.2024 08:00;05.01.2024 10:00;Closed\n4;P1;BRK;14.02.2024 08:00;15.02.2024 08:00;Closed\n"
    )
    options = "--event BRK=failure --event SRV=pm --where Status!=Cancelled --period year --sampler direct --seed 1"
    found = facts(f"availability {{folder}}/orders.csv {options}", folder=tmp_path)
    assert {period: own["cycles"] for period, own in found["periods"].items()} == {"2023": 1, "2024": 1}
    assert (found["data"]["dropped"], found["data"]["columns"]["Malfunction end"]) == (2, "restored")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("A 10 12; A 30 29", "", "line 3: restored has the system back in service before it stopped"),
        ("A 10 12", "", "shows no system running"),
        ("A 10 -; A 30 30", "", "no repair has a length"),
        ("A 10 12 pm; A 30 31 pm", "", "has no failure"),
        ("A 10 12 cm; A 20 - end; A 30 31 cm", "", "line 4: this failure came while its system was not watched"),
        ("A 10 12; A 30 31", "--period week", "Choose from: year, quarter, month"),
        ("A 10 12; A 30 31", "--column period=site", "has no such column"),
        ("A 10 12; A 30 31", "--column restored=", "tells how long a system was down"),
    ],
)
def test_bad_orders_are_refused(tmp_path, text, options, message):
    orders(text).to_csv(tmp_path / "orders.csv", index=False)
    assert_refused(f"availability {{folder}}/orders.csv {options}", message, folder=tmp_path)
