"""Drug experiments as labs run them: days, plates, references, doses and single wells."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from assays import Assay
from drugs import USUAL, Drug, as_table
from scipy import stats

import bayes_pde_find as bpf
from bayes_pde_find.assay.report.doses import doses
from bayes_pde_find.assay.results.ratios import combined

QUICK = {"terms": "u,u^2,u_xx", "boundary": "zero-flux", "lag": "none", "samples": 200, "jobs": 1}
DRUG = Drug(0.6, 0.8, days=2, control=USUAL)


def compare(data=None, **options):
    return bpf.fit(data, **QUICK | {"compare": "condition"} | options)


def ratios(comparison):
    return comparison.table().set_index("quantity")


@pytest.fixture(scope="module")
def table():
    return as_table(DRUG.dishes(0))


@pytest.fixture(scope="module")
def within_days(table):
    return compare(table, within="day")


def test_days_cancel_within_blocks(within_days):
    for quantity, truth in DRUG.truth.items():
        row = ratios(within_days).loc[quantity]
        assert row.ratio == pytest.approx(truth, rel=0.12)
        assert row.high / row.low < 1.3
    assert within_days.fits["drug"] == {"day 1": "drug in day 1", "day 2": "drug in day 2"}


def test_files_and_mappings_give_the_same_blocks(table, within_days, tmp_path):
    files = [tmp_path / f"day{day}.csv" for day in (1, 2)]
    for file, (_, rows) in zip(files, table.groupby("day"), strict=True):
        rows.drop(columns="day").to_csv(file, index=False)
    with pytest.raises(bpf.InputError, match="--within file"):
        compare(files)
    apart = dict(list(table.drop(columns="condition").groupby(table.condition)))
    for found in (compare(files, within="file"), compare(compare=apart, within="day")):
        pd.testing.assert_frame_equal(found.table(), within_days.table(), rtol=0.01)


@pytest.mark.parametrize("column", ["day", "Plate", "donor"])
@pytest.mark.parametrize("own_names", [False, True])
def test_a_column_that_crosses_the_conditions_is_refused(table, column, own_names):
    wells = "well " + table.day.astype(str) + table.well if own_names else table.well
    with pytest.raises(bpf.InputError, match=f"--within {column}"):
        compare(table.assign(well=wells).rename(columns={"day": column}))


def test_days_of_a_single_well_each_are_blocks_too(table):
    single = table[table.well == "1"].assign(well=lambda rows: "A" + rows.day.astype(str))
    with pytest.raises(bpf.InputError, match="--within day"):
        compare(single)
    found = compare(single, within="day")
    assert ratios(found).ratio["diffusivity"] == pytest.approx(DRUG.motility, rel=0.25)


def test_blocks_may_be_sheets_of_wide_tables_or_pairs_of_columns(table, within_days, tmp_path):
    with pd.ExcelWriter(tmp_path / "days.xlsx") as workbook:
        for day, rows in table.assign(well="well " + table.well).groupby("day"):
            wide = rows.pivot(index=["condition", "t", "x"], columns="well", values="u")
            wide.reset_index().to_excel(workbook, sheet_name=f"Plate {day}", index=False)
    with pytest.raises(bpf.InputError, match="--within sheet"):
        compare(tmp_path / "days.xlsx")
    sheets = compare(tmp_path / "days.xlsx", within="sheet")
    pairs = compare(table.assign(donor="A"), within=["donor", "day"])
    assert list(pairs.fits["drug"]) == ["donor A day 1", "donor A day 2"]
    for found in (sheets, pairs):
        pd.testing.assert_frame_equal(found.table(), within_days.table(), rtol=0.01)


def test_a_block_without_the_reference_adds_nothing(table, within_days):
    stray = as_table({(3, "drug"): Assay(motility=3).data(5)})
    found = compare(pd.concat([stray, table]), within="day", reference="control")
    pd.testing.assert_frame_equal(found.table(), within_days.table())
    assert any("no control in day 3" in warning for warning in found.warnings)


def test_another_reference_inverts_the_ratios(table, within_days):
    found = compare(table, within="day", reference="drug")
    assert (found.reference, set(found.table().condition)) == ("drug", {"control"})
    np.testing.assert_allclose(ratios(found).ratio * ratios(within_days).ratio, 1, rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": "day", "reference": "contrl"}, "Did you mean 'control'"),
        ({"within": "week"}, "--within: there is no column 'week'"),
        ({"within": "day", "compare": None}, "--within goes with --compare"),
        ({"reference": "drug", "compare": None}, "--reference goes with --compare"),
    ],
)
def test_a_mistaken_design_is_named(table, options, message):
    with pytest.raises(bpf.InputError, match=message):
        compare(table, **options)


def test_a_column_that_changes_with_the_condition_is_named_first(table):
    confounded = table[(table.day == 1) == (table.condition == "control")]
    for options in ({}, {"pool": "day"}):
        found = compare(confounded, **options)
        sentence = "The effect of condition cannot be told from that of day"
        assert found.warnings[0].startswith(sentence)
        assert found.brief().startswith(sentence)
        assert f"<p>{sentence}" in found._repr_html_()
    assert not compare(confounded, ignore="day").confounders
    with pytest.raises(bpf.InputError, match="no day has both control and another"):
        compare(confounded, within="day")


def test_a_comparison_has_a_summary_and_replaces_its_like(within_days, tmp_path):
    replace(within_days, confounders=("operator",)).save(tmp_path)
    assert "operator" in json.loads((tmp_path / "summary.json").read_text())["warnings"][0]
    within_days.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["warnings"] == list(within_days.warnings)
    assert (summary["settings"]["compare"], summary["settings"]["within"]) == ("condition", "day")
    pd.testing.assert_frame_equal(pd.DataFrame(summary["ratios"]), within_days.table())
    assert bpf.load(tmp_path / "drug in day 2").wells == 3
    assert "--within day" in (tmp_path / "report.html").read_text().replace("</span>", "")


def test_many_fits_side_by_side_give_the_files_of_one_after_another(table, tmp_path, monkeypatch):
    monkeypatch.setattr("bayes_pde_find.assay.api.MANY_FITS", 2)
    saved = []
    for jobs in (1, 2):
        result = compare(table[table.day == table.day.iloc[0]], jobs=jobs, samples=50)
        result.save(folder := tmp_path / str(jobs))
        saved.append({path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")})
    assert result.jobs == 2 and len(saved[0]) == 13
    assert saved[0] == saved[1]
    with pytest.raises(bpf.InputError, match="condition control in day 1: .*u/t"):
        compare(table, within="day", jobs=2, terms="u/t")


def test_single_wells_get_the_usual_spread_between_wells():
    found = compare(as_table(Drug(control=Assay(wells=1, noise=0.005)).dishes(0)))
    row = ratios(found).loc["growth_rate"]
    each_well = np.log(row.high / row.low) / (2 * stats.norm.ppf(0.95) * np.sqrt(2))
    assert each_well == pytest.approx(0.14, abs=0.01)
    assert "usual difference of 14%" in found.notes[-1]


def test_blocks_combine_as_gaussians_do_and_show_a_disagreement():
    normal = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    agreeing = combined([np.exp(0.1 * normal), np.exp(0.05 + 0.2 * normal)])
    exact = stats.lognorm(0.02 / np.sqrt(0.05), scale=np.exp(0.01)).ppf([0.5, 0.05, 0.95])
    np.testing.assert_allclose(agreeing, exact, rtol=0.003)
    _, low, high = combined([0.5 * np.exp(0.05 * normal), np.exp(0.05 * normal)])
    assert (low, high) == pytest.approx((0.5, 1), rel=0.01)
    np.testing.assert_array_equal(combined([0 * normal, 0 * normal]), 0)


@pytest.mark.parametrize(
    ("labels", "amounts"),
    [
        (["0", "0.5", "20"], [0, 0.5, 20]),
        (["DMSO", "1 µM", "100 nM"], [0, 1e-6, 1e-7]),
        (["Control", "EGF 25", "EGF 75"], [0, 25, 75]),
        (["Control", "EGF 25", "TGF 75"], None),
        (["PC3", "DU145"], None),
        (["control", "drug"], None),
    ],
)
def test_labels_are_doses_only_if_they_measure_one_thing(labels, amounts):
    assert doses(labels) == (amounts and pytest.approx(amounts))


def test_the_dose_response_curve_is_in_the_order_of_the_doses(within_days):
    control, _, drug, _ = within_days.posteriors.values()
    found = bpf.Comparison({"0": control, "10": drug, "2": control})
    x, y = found.plot().axes[0].lines[0].get_data()
    assert list(x) == [0, 2, 10]
    assert list(y) == pytest.approx([1, 1, ratios(found).ratio["diffusivity"].iloc[0]], rel=0.01)


def test_the_reference_drug_experiments(shared):
    options = {"compare": "Treatment", "samples": 300, "jobs": 1}
    assert bpf.fit(shared / "defaults/confounded.xlsx", **options).confounders == ("Day",)
    found = ratios(bpf.fit(shared / "defaults/two_days.xlsx", within="Day", **options))
    assert list(found.ratio["diffusivity"]) == pytest.approx([0.8, 0.6, 0.3], abs=0.06)
    assert list(found.ratio["growth_rate"]) == pytest.approx([1, 0.85, 0.6], abs=0.06)
    assert list(found.high["growth_rate"] < 1) == [False, True, True]
    assert all(found.high["diffusivity"] < 1)
