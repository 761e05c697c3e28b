"""What an export leaves unsaid, or says in a side column, is read as its clean twin is, or is refused by name."""

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.readers._any_record import kind_of_record
from bayesrel.readers._parts import read_parts
from bayesrel.readers.record.meanings._options import Options
from bayesrel.readers.tables._open import Format
from tests.records import assert_refused, codes, csv_file, frame, read, remarks, workbook


@pytest.fixture
def orders():
    """Sixty orders on three pumps, twelve days apart. Every fourth is a PM."""
    place = np.arange(60)
    dates = pd.Timestamp("2021-01-04") + pd.to_timedelta(12 * place, "D")
    return pd.DataFrame(
        {
            "Asset": [f"P-{at % 3 + 1}" for at in place],
            "Date": dates.strftime("%Y-%m-%d"),
            "Type": np.where(place % 4 == 3, "pm", "failure"),
        }
    )


def test_a_pivot_table_without_its_zeros_is_read_as_one_with_them():
    months = pd.period_range("2022-01", periods=12, freq="M").astype(str)
    counts = {"A": [0, 0, 1, 0, 2, 0, 0, 0, 1, 1, 0, 2], "B": [1, 0, 0, 1, 0, 0, 2, 1, 0, 0, 0, 0]}
    full = pd.concat(pd.DataFrame({"Month": months, "Asset": name, "Failures": each}) for name, each in counts.items())
    whole, sparse = read(full), read(full[full["Failures"] > 0])
    assert sparse.exposure == pytest.approx(2 * 365)
    assert "free of failures" in remarks(sparse)
    shapes = [br.mle(each, "minimal").parameters.loc["shape", "estimate"] for each in (whole, sparse)]
    assert shapes[1] == pytest.approx(shapes[0], rel=1e-4)


def test_a_rare_failure_keeps_its_exposure_and_a_newcomer_gains_none():
    months = pd.period_range("2020-01", periods=48, freq="M").astype(str)
    rows = {"usual": months[::2], "rare": months[[20]], "new": months[-12:]}
    table = pd.concat(
        pd.DataFrame({"Month": each, "Asset": name, "Failures": 1 + (name == "usual")}) for name, each in rows.items()
    )
    assert read(table).to_frame().groupby("system")["stop"].max().to_dict() == {"usual": 1461, "rare": 1461, "new": 365}


@pytest.mark.parametrize("counts", [(2, 0, 1), (9, 8, 12)], ids=["zeros are written", "a zero is implausible"])
def test_a_missing_month_is_otherwise_not_watched(counts):
    table = pd.DataFrame({"Month": ["2022-01", "2022-02", "2022-04"], "Failures": counts})
    assert read(table).exposure == 31 + 28 + 30


def test_counts_under_an_unknown_header_are_not_one_failure_a_month():
    table = frame("Month,Stoppages / 2023-01,2 / 2023-02,3 / 2023-03,3 / 2023-04,0")
    assert_refused(table, "Stoppages may count its failures")
    assert read(table, columns={"failures": "Stoppages"}).failures == 8


@pytest.mark.parametrize(
    ("header", "of_failure", "of_pm"), [("Planned", "N", "Y"), ("PMNUM", "", "PM100"), ("Unscheduled", "X", "")]
)
def test_a_flag_tells_failures_from_pm(orders, header, of_failure, of_pm):
    flagged = orders.assign(**{header: np.where(orders["Type"] == "pm", of_pm, of_failure)}).drop(columns="Type")
    assert read(flagged) == read(orders)


def test_only_marked_breakdowns_are_failures(orders):
    flagged = orders.assign(Breakdown=np.where(orders["Type"] == "pm", "", "X")).drop(columns="Type")
    assert read(flagged) == read(orders[orders["Type"] == "failure"])


def test_units_that_are_still_running_have_not_failed():
    lives = read(frame("Serial,Hours,Still running / a,10,N / b,25,Y / c,31,N / d,40,Y / e,18,N"))
    assert lives.fails_once
    assert lives.failures == 3


def test_a_mark_alone_tells_the_units_that_are_still_running():
    lives = read(frame("Serial,Hours,Still running / a,10, / b,25,X / c,31, / d,40,X / e,18,"))
    assert (lives.units, lives.failures) == (5, 3)


@pytest.mark.parametrize(
    ("header", "of_running", "of_gone"),
    [
        ("Still running", "Y", "N"),
        ("Running", "X", ""),
        ("Alive", "1", "0"),
        ("Censored", "1", "0"),
        ("Dead", "N", "Y"),
    ],
)
def test_a_flag_on_all_of_a_systems_orders_is_no_event(orders, header, of_running, of_gone):
    flagged = orders.assign(**{header: np.where(orders["Asset"] == "P-2", of_gone, of_running)})
    assert read(flagged) == read(orders)
    assert "role-does-not-fit" not in codes(read(flagged))
    untyped = read(flagged.drop(columns="Type"))
    assert untyped == read(orders.drop(columns="Type"))
    assert "role-does-not-fit" in codes(untyped)


@pytest.mark.parametrize(
    ("text", "failures"),
    [("Asset,Hours,Failed / a,10,1 / a,25,1 / b,40,0", 2), ("Hours,Censored / 10,1 / 25,1 / 40,1", 0)],
    ids=["one system never failed", "no unit failed"],
)
def test_a_flag_that_ends_each_system_once_is_the_event(text, failures):
    assert read(frame(text)).failures == failures


@pytest.mark.parametrize("text", ["Hours,Type / 10,failure / 25,pm / 70,failure", "Date / 2020-01-03 / 2020-05-03"])
def test_a_flag_on_every_row_of_one_machines_log_is_no_event(text):
    assert read(frame(text).assign(**{"Still running": "yes"})) == read(frame(text))


def test_scheduled_removals_are_not_taken_for_failures():
    table = frame("Serial,Hours,Removal reason / a,10,Failure / b,25,Scheduled / c,31,Failure / d,40,Scheduled")
    assert_refused(table, "Removal reason")


@pytest.mark.parametrize("day", ["2022-09-01", "44805"])
def test_a_date_of_retirement_beside_the_orders_ends_its_system(orders, day):
    log = orders[(orders["Asset"] != "P-2") | (orders["Date"] < "2022-09")]
    said = read(log.assign(Retired=np.where(log["Asset"] == "P-2", day, "")))
    assert said == read(pd.concat([log, frame("Asset,Date,Type / P-2,2022-09-01,retired")]))
    assert said.retired == ("P-2",)


def test_a_status_beside_the_orders_retires_its_system(orders):
    status = np.where(orders["Asset"] == "P-2", "Decommissioned", "Operating")
    assert read(orders.assign(**{"Asset Status": status})).retired == ("P-2",)


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [("Status", "Skipped", "Closed"), ("Status", "Missed", "Closed"), ("Cancelled Date", "2023-01-05", "")],
)
def test_a_pm_that_was_not_done_does_not_count(orders, header, off, on):
    is_off = orders.index.isin([7, 23])
    assert read(orders.assign(**{header: np.where(is_off, off, on)})) == read(orders[~is_off])


def test_a_slip_in_one_year_does_not_stretch_the_record(orders):
    slipped = orders.assign(Date=orders["Date"].mask(orders.index == 20, "2018-09-01"))
    assert read(slipped) == read(orders.drop(20))
    assert "rows-before-the-rest" in codes(read(slipped))
    assert read(slipped, observed_from="2018-01-01").failures == 45


@pytest.mark.parametrize(("usual", "other"), [("P-{}", "P{}"), ("000{}", "{}")])
def test_a_dash_or_padding_makes_no_other_system(orders, usual, other):
    names = [(other if at % 7 == 6 else usual).format(at % 3 + 1) for at in orders.index]
    assert read(orders.assign(Asset=names)).systems == tuple(usual.format(number) for number in (1, 2, 3))


@pytest.mark.parametrize("name", ["N/A", "-", "TBC", "Unknown"])
def test_a_placeholder_is_no_system(orders, name):
    assert_refused(orders.assign(Asset=orders["Asset"].mask(orders.index == 5, name)), "names no system")


def test_sheets_named_like_machines_are_a_system_each(orders, tmp_path):
    sheets = {name: [["Date", "Type"], *rows.iloc[:, 1:].values.tolist()] for name, rows in orders.groupby("Asset")}
    path = workbook(tmp_path / "pumps.xlsx", sheets)
    joined = {"sheet": "P-1", "add": [f"{path}:P-2", f"{path}:P-3"]}
    assert read(path, **joined) == read(orders)
    assert len(read(path, columns={"system": ""}, **joined).systems) == 1


def test_a_database_footer_and_its_dates_are_read(orders, tmp_path):
    dates = pd.to_datetime(orders["Date"]).dt.strftime("%d%b%Y:00:00:00")
    path = csv_file(tmp_path, orders.assign(Date=dates).to_csv(index=False) + "\n60 rows selected.")
    assert read(path) == read(orders)


def test_dropping_most_rows_is_not_offered(orders):
    with pytest.raises(br.InputError, match="system is missing") as refused:
        read(orders.assign(Asset=orders["Asset"].where(orders.index < 3, "")))
    assert "drop_bad_rows" not in str(refused.value)


def test_a_parts_list_in_a_store_keepers_words():
    history = read(frame("time (days),mode / 10,seal / 30,seal"))

    def part(text):
        return read_parts(frame(text), history, Format(), None)

    clean = part("part,lead_time,on_hand,per_job,mode / A,10 weeks,40,4,seal")
    assert part("part,lead_time,unit,SOH,Qty required,Failure type / A,10,weeks,40,4,seal") == clean
    with pytest.raises(br.InputError, match="Qty free, which is not known"):
        part("part,lead_time,Qty free / A,70,3")


def test_the_word_wear_in_a_description_makes_no_readings_of_wear(orders, tmp_path):
    texts = ["WEAR PLATES" if at == 2 else f"job {at}" for at in orders.index]
    log = orders.rename(columns={"Date": "BscStartDate", "Type": "PMType"}).assign(Shorttext=texts)
    assert kind_of_record(csv_file(tmp_path, log.to_csv(index=False)), Options()) == "failures"


@pytest.mark.parametrize("never", ["00.00.0000", "1900-01-01", "-", "NULL"])
def test_a_placeholder_date_neither_cancels_an_order_nor_retires_a_system(orders, never):
    is_off = orders.index == 6
    assert read(orders.assign(**{"Cancelled Date": np.where(is_off, "2023-01-05", never)})) == read(orders[~is_off])
    log = orders[(orders["Asset"] != "P-2") | (orders["Date"] < "2022-09")]
    assert read(log.assign(Retired=np.where(log["Asset"] == "P-2", "2022-09-01", never))).retired == ("P-2",)


def test_a_life_needs_no_serial_number():
    lives = read(frame("Serial,Hours,Status / a,10,failed / Unknown,25,suspended / c,31,failed / d,40,suspended"))
    assert lives.units == 4


@pytest.mark.parametrize("names", [("Failures 23", "Failures 24"), ("Breakdowns 1", "Work orders 2")])
def test_sheets_named_for_their_contents_are_one_system(names, tmp_path):
    years = zip(names, (2023, 2024), strict=True)
    path = workbook(tmp_path / "log.xlsx", {name: [["Date"], [f"{y}-01-02"], [f"{y}-04-02"]] for name, y in years})
    assert len(read(path, sheet=names[0], add=[f"{path}:{names[1]}"]).systems) == 1


@pytest.mark.parametrize("name", ["add", "register"])
def test_a_frame_beside_a_table_of_lives_is_refused_as_a_file_is(name):
    other = frame("system,time / a,3")
    assert_refused(frame("lower,upper / 1,2 / 3,4"), f"{name}= is for a log of events", **{name: other})


@pytest.mark.parametrize(("header", "cells"), [("Warranty", ["Y", "", "Y"]), ("Shift", "DDD"), ("Priority", "HMH")])
def test_letters_beside_the_times_are_units_only_under_a_header_that_says_so(header, cells):
    log = frame("Hours / 10 / 25 / 70")
    assert read(log.assign(**{header: [*cells]})).exposure == 70
    assert read(log.assign(Unit_of_measure="D")).exposure == 70 * 24
