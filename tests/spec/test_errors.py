"""A faulty spec is refused with its file, line, key and a likely fix."""

import pytest

from advisor import InputError, advise
from advisor.spec import limits

DESIGN = "design:\n  type: grcbd\n  treatments: 3\n  blocks: 2\n  replicates: 2\n"
COVARIATE = DESIGN + "covariates:\n  - name: rain\n    level: block\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9)
)
TOO_MANY = DESIGN + "covariates:\n" + "".join(f"  - {{name: x{n}, level: unit}}\n" for n in range(501))

FAULTS = [
    (DESIGN + "asume: {}", 6, "asume", "Did you mean 'assume'?"),
    (DESIGN + "sigma: 2", 6, "sigma", "Move it under 'assume:'"),
    (DESIGN + "  blocks: 5", 6, "blocks", "also on line 4"),
    (DESIGN + "  plots: 5", 6, "design.plots", "Unknown key"),
    (DESIGN + "version: 2", 6, "version", "upgrade"),
    (DESIGN + "assume:\n  sigma: 2,5", 7, "assume.sigma", "with a point"),
    (DESIGN + "assume:\n  sigma: .nan", 7, "assume.sigma", "Expected a number"),
    (DESIGN + "assume:\n  sigma: -1", 7, "assume.sigma", "negative"),
    (DESIGN + "assume:\n  mse: 8.94", 7, "assume.mse", "published"),
    (DESIGN + "assume:\n  cv: 12%", 7, "assume.cv", "needs the mean"),
    (DESIGN + "assume:\n  mean: 3\n  cv: 1", 8, "assume.cv", "percentage or a fraction"),
    (DESIGN + "assume:\n  blocks_sd: 1", 7, "assume.blocks_sd", "Did you mean 'block_sd'?"),
    (DESIGN + "goal:\n  alpha: 0.95", 7, "goal.alpha", "write 0.05"),
    (DESIGN + "goal:\n  power: 80", 7, "goal.power", "Write 80% or 0.8"),
    (DESIGN + "goal:\n  treatment_means: [1, 2]", 7, "goal.treatment_means", "3 treatments, but 2 means"),
    (DESIGN + "goal:\n  control: 9", 7, "goal.control", "No treatment is called '9'"),
    (DESIGN.replace("grcbd", "grcdb"), 2, "design.type", "Did you mean 'grcbd'?"),
    (DESIGN.replace("grcbd", "rcbd"), 5, "design.replicates", "type: grcbd"),
    (DESIGN.replace("3", "[0, 2,5, 10]"), 3, "design.treatments", "'2,5' may be one number"),
    (DESIGN.replace("ks: 2", "ks: [1,000]"), 4, "design.blocks", "'1,000' may be one number"),
    (DESIGN.replace("3", "[A, B, A]"), 3, "design.treatments[item 3]", "'A' is repeated"),
    (DESIGN.replace("tes: 2", "tes: [[1, 0, 1], [2, 0, 1]]"), 5, "design.replicates", "Treatment '2' has no units"),
    (DESIGN.replace("  blocks", "\tblocks"), 4, None, "spaces in place of tabs"),
    (COVARIATE + "    values: [1, 2, 3]", 9, "covariates[rain].values", "Expected 2 values"),
    (COVARIATE + "    values: [7,1, 8,4]", 9, "covariates[rain].values", "decimal comma"),
    (DESIGN + "goal:\n  treatment_means: [7,1, 8]", 7, "goal.treatment_means", "decimal comma"),
    (COVARIATE + "    values:\n      - 1\n      - NA", 11, "covariates[rain].values[item 2]", "missing"),
    (COVARIATE.replace("grcbd", "ch1").replace("l: block", "l: cell"), 8, "covariates[rain].level", "block only"),
    ("", 1, None, "empty"),
    ("design: !!python/object/apply:os.getcwd []", 1, None, "not allowed"),
    ("design: " + "[" * 5000, 1, None, "limit of 20 levels"),
    (BOMB, 6, None, "limit of 1,000,000 values"),
    (TOO_MANY, 6, "covariates", "limit of 500"),
    (DESIGN.replace("3", "10001"), 3, "design.treatments", "limit of 10,000"),
    (DESIGN.replace("tes: 2", "tes: 2000000"), 1, "design", "limit of 10,000,000"),
]


def problem_in(path):
    with pytest.raises(InputError) as caught:
        advise(path)
    (problem,) = caught.value.problems
    assert problem.file == str(path)
    assert problem.fix
    return problem


@pytest.mark.parametrize(("text", "line", "key", "words"), FAULTS, ids=[fault[-1] for fault in FAULTS])
def test_fault(tmp_path, text, line, key, words):
    (tmp_path / "spec.yaml").write_text(text)
    problem = problem_in(tmp_path / "spec.yaml")
    assert (problem.line, problem.key) == (line, key)
    assert words in f"{problem.message} {problem.fix}"


def test_files_that_are_no_spec(tmp_path):
    assert "Cannot read" in problem_in(tmp_path / "absent.yaml").message
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04\x14\0\0\0")
    assert "not a text file" in problem_in(tmp_path / "book.xlsx").message
    (tmp_path / "large.yaml").write_bytes(b"#" * (limits.FILE_BYTES + 1))
    assert "size limit" in problem_in(tmp_path / "large.yaml").message


def test_the_stated_sizes_are_allowed():
    design = {"type": "grcbd", "treatments": 5000, "blocks": 10, "replicates": 100}
    advice = advise({"design": design, "covariates": [{"name": f"x{n}", "level": "unit"} for n in range(500)]})
    assert advice.models["ancova"].error_df == 5_000_000 - 5000 - 500
