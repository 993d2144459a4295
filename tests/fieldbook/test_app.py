"""To the Field Book app and back. The exports are made here as its manual and source describe them."""

import re

import numpy as np
import pandas as pd
import pytest

from advisor import InputError, analyze, plan

PLAIN = {"name": "Wheat 26/27", "design": {"type": "rcbd", "treatments": ["-N", "a/b", "C"], "blocks": 4}}
SPECS = {
    "plain": PLAIN | {"plan": {"response": ["yield t/ha", "height"]}},
    "pens": PLAIN | {"unit_name": "pen", "subsamples": {"count": 2, "name": "pig"}},
    "times": PLAIN | {"times": [7, 14, 28], "plan": {"response": ["milk", "milk fat"]}},
    "sites": {
        "design": {"type": "split_plot", "main_treatments": {"location": 2}, "sub_treatments": 2, "blocks": 3},
        "sites": 3,
    },
}
OF_A_VALUE = {
    "timestamp": "2027-07-01 10:00:00.000+02:00",
    "person": "",
    "location": "",
    "number": 1,
    "device_name": "x",
}


def files_of(spec, folder, seed=1):
    return [pd.read_csv(path, dtype=str, keep_default_na=False) for path in plan(spec, seed=seed).write_for_app(folder)]


def exports(field, traits):
    values = pd.DataFrame(
        np.random.default_rng(1).normal(50, 5, (len(field), len(traits))).round(1), columns=traits["trait"]
    )
    each = [
        pd.concat([field, pd.DataFrame({"trait": name, "value": values[name], **OF_A_VALUE})], axis=1)
        for name in values
    ]
    return pd.concat([field, values], axis=1), pd.concat(each).sample(frac=1, random_state=1), values


@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_both_exports_go_straight_back(spec, tmp_path):
    field, traits = files_of(spec, tmp_path)
    assert field["plot_id"].is_unique
    assert not re.search(
        r'[/?<>*|"]', "".join([*field, *field["plot_id"], *(path.name for path in tmp_path.iterdir())])
    )
    assert list(traits)[:2] == ["trait", "format"]
    table, database, values = exports(field, traits)
    book, responses = plan(spec, seed=1).to_frame(), plan(spec, seed=1)._columns.responses
    for at, name in enumerate(responses):
        book[name] = values.iloc[:, at :: len(responses)].to_numpy().ravel(order="F")
    expected = analyze(book, spec=spec, response=responses[0])
    for export in (table, database):
        export.to_csv(tmp_path / "export.csv", index=False, quoting=1)
        found = analyze(tmp_path / "export.csv")
        found = next(iter(found.responses.values())) if len(responses) > 1 else found
        assert found.models[found.main_model].means == pytest.approx(expected.models[expected.main_model].means)
        assert found.models[found.main_model].sed == pytest.approx(expected.models[expected.main_model].sed)
        assert [one.code for one in found.warnings] == [one.code for one in expected.warnings]


def test_ids_differ_between_trials(tmp_path):
    trials = [(PLAIN, 1), (PLAIN, 2), (PLAIN | {"name": "Wheat 26-27"}, 1)]
    assert pd.concat(files_of(spec, tmp_path, seed)[0]["plot_id"] for spec, seed in trials).is_unique


def test_any_database_export_can_be_analysed_by_its_trait(tmp_path):
    _, database, values = exports(*files_of(SPECS["plain"], tmp_path))
    database, roles = (
        database.drop(columns="analysis").reset_index(drop=True),
        {"treatment": "treatment", "block": "block"},
    )
    by_trait = analyze(database, response="height", **roles)
    as_it_stands = analyze(database, response="value", where="trait=height", **roles)
    assert by_trait.models["two_way"].mse == pytest.approx(as_it_stands.models["two_way"].mse)
    assert np.mean(list(by_trait.models["two_way"].means.values())) == pytest.approx(values["height"].mean())
    twice = pd.concat([database, database[database["trait"] == "height"][:1].assign(value=1)], ignore_index=True)
    with pytest.raises(InputError, match=r"row 24: .* has a second value of 'height'"):
        analyze(twice, response="height", **roles)
    with pytest.raises(InputError, match="with all the imported columns"):
        analyze(database[["plot_id", "trait", "value", *OF_A_VALUE]], response="height", **roles)


def test_a_trait_that_was_renamed_in_the_app_is_named(tmp_path):
    field = files_of(PLAIN | {"plan": {"response": "yield"}}, tmp_path)[0]
    field.assign(Ertrag=np.sin(np.arange(12))).to_csv(tmp_path / "export.csv", index=False)
    with pytest.raises(InputError, match="no trait 'yield', but it has 'Ertrag'"):
        analyze(tmp_path / "export.csv")
    assert analyze(tmp_path / "export.csv", response="Ertrag").design.n == 12


def test_repeated_readings_are_averaged_with_a_warning(tmp_path):
    _, first, _ = exports(*files_of(PLAIN, tmp_path))
    pd.concat([first, first.assign(value=first["value"] + 2, number=2)]).to_csv(tmp_path / "twice.csv", index=False)
    found = analyze(tmp_path / "twice.csv")
    means = {label: one.estimate for label, one in found.models[found.main_model].mean_intervals.items()}
    assert means == pytest.approx((first.groupby("treatment")["value"].mean() + 1).to_dict())
    assert "repeated_readings" in [one.code for one in found.warnings]
