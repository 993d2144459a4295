"""However a spec was saved, it reads the same."""

import json

import numpy as np
import pytest

from advisor import InputError, advise

SPEC = """\
name: Résumé – “maïs”
design:
  type: ch1
  treatments: [témoin, NO, 010, "1:2", 1.10, 1e3, null, 2026-01-01]
  blocks: [yes, off]
covariates:
  - name: °C
    values: [7.1, 8.4]
assume: {sigma: 2.5}
"""
SAVED = {
    "bom": SPEC.encode("utf-8-sig"),
    "utf-16": SPEC.encode("utf-16"),
    "utf-16 big-endian, no bom": SPEC.encode("utf-16-be"),
    "windows-1252": SPEC.encode("cp1252"),
    "utf-8 with a pasted byte": SPEC.encode().replace("°".encode(), b"\xb0"),
    "crlf": SPEC.replace("\n", "\r\n").encode(),
    "cr": SPEC.replace("\n", "\r").encode(),
    "no-break spaces": SPEC.replace("  ", "\xa0\xa0").encode(),
    "document marks": f"---\n{SPEC}...\n".encode(),
}


@pytest.fixture
def read(tmp_path):
    def report(data):
        (tmp_path / "spec.yaml").write_bytes(data)
        return advise(tmp_path / "spec.yaml").to_dict()

    return report


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_saved_any_way(read, data):
    assert read(data) == read(SPEC.encode())


@pytest.mark.parametrize(("name", "encoding"), [("Пшеница", "cp1251"), ("小麦试验", "gbk"), ("コムギ", "cp932")])
def test_another_code_page_is_refused_and_not_garbled(read, name, encoding):
    with pytest.raises(InputError, match=r"line 2: The text is not in UTF-8"):
        read(f"design: {{type: rcbd, treatments: 3, blocks: 4}}\nname: {name}".encode(encoding))


def test_labels_stay_as_typed(read):
    design = read(SPEC.encode())["design"]
    assert design["treatments"] == ["témoin", "NO", "010", "1:2", "1.10", "1e3", "null", "2026-01-01"]
    assert design["blocks"] == ["yes", "off"]


def test_json_and_dicts_and_arrays_agree(read):
    spec = {
        "design": {"type": "grcbd", "treatments": ["maïs", "🌱"], "blocks": 2, "replicates": [[1, 2], [2, 2]]},
        "assume": {"sigma": 1e-3},
    }
    expected = advise(spec).to_dict()
    assert read(json.dumps(spec, indent="\t").encode()) == expected
    spec["design"]["replicates"] = np.array(spec["design"]["replicates"])
    assert advise(spec).to_dict() == expected


def test_anchors_and_merge_keys(read):
    start = b"design: {type: rcbd, treatments: 3, blocks: 4}\ncovariates: "
    merged = read(start + b"[&first {name: a, level: unit, explains: 0.2}, {<<: *first, name: b}]")
    assert merged == read(start + b"[{name: a, level: unit, explains: 0.2}, {name: b, level: unit, explains: 20%}]")


@pytest.mark.parametrize("cv", ["12%", 12, 0.12])
def test_a_cv_and_a_mean_give_sigma(cv):
    advice = advise({"design": {"type": "rcbd", "treatments": 3, "blocks": 4}, "assume": {"cv": cv, "mean": 50}})
    assert advice.models["two_way"].expected_mse == pytest.approx(36)
