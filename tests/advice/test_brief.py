"""The terminal's brief report skips most of the work, and must say just what the whole advice would."""

import pytest

from advisor import advise, render
from advisor.api.advice import brief_advice
from advisor.disk import bundled_files
from benchmarks.ordinary_specs import ordinary_spec

SLOW_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 28)]


@pytest.mark.parametrize("seed", [*range(4), *SLOW_SEEDS])
def test_a_spec_of_combined_features_gives_the_whole_advices_brief_report(seed):
    spec = ordinary_spec(seed)
    assert render(brief_advice(spec), full=False) == render(advise(spec), full=False)


@pytest.mark.parametrize("name", ["piglets", "layers"])
def test_an_example_skips_the_other_models_and_reads_the_same(name):
    path = bundled_files.examples()[name]
    brief, whole = brief_advice(path), advise(path)
    assert render(brief, full=False) == render(whole, full=False)
    assert (
        sum(bool(one.sizes) for one in brief.models.values())
        <= 1
        < sum(bool(one.sizes) for one in whole.models.values())
    )


def test_a_plugins_check_sees_every_figure(tmp_path):
    (tmp_path / "counting.py").write_text(
        "from advisor import hookimpl\n\n"
        "@hookimpl\n"
        "def advisor_check_advice(advice):\n"
        "    return [('sized', f'{sum(bool(one.sizes) for one in advice.models.values())} of {len(advice.models)}')]\n"
    )
    (plugins := tmp_path / "plugins.yaml").write_text("plugins:\n  counting:\n    module: counting.py\n")
    found = brief_advice(bundled_files.examples()["piglets"], plugins=plugins)
    assert [one.message for one in found.warnings if one.code == "sized"] == [
        f"{len(found.models)} of {len(found.models)}"
    ]
