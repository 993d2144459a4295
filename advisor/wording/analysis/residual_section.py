"""The main model's residuals: what was checked, and their pictures."""

from functools import partial

from ...contract.document import Block, Chart, HeatMap, Paragraph, Section, Series
from ...results.analysis import TrialAnalysis


def residual_sections(found: TrialAnalysis) -> list[Section]:
    """None, if the model leaves no residuals."""
    if (shown := found._residuals) is None:
        return []
    text = "They were checked for outliers and for unequal variances. Any that show are among the warnings."
    if found.models[found.main_model].extra_sd is not None:
        text = f"They are on the {found.scale} scale, where small counts vary most. They were not checked for outliers."
    elif found.scores:
        text = "They are of the scores' ranks, and so lie in bands. They were not checked for outliers."
    chart = partial(Chart, y_label="Residual", y_marks={"": 0}, joined=False)
    blocks: list[Block] = [
        Paragraph(text),
        chart(
            caption="Residuals against fitted values. A funnel or a curve suggests a transformation.",
            x_label="Fitted value",
            series=[Series("A row", shown.fitted, shown.residuals)],
        ),
        chart(
            caption="Residuals against normal scores. Gaussian errors lie near a straight line.",
            x_label="Normal score",
            series=[Series("A row", shown.normal_scores, shown.residuals)],
        ),
    ]
    if shown.maps:
        caption = (
            "Residuals by place, from the first row and column. Patches show local effects that the model has missed."
        )
        blocks.append(HeatMap(caption=caption, maps={name or "The field": rows for name, rows in shown.maps.items()}))
    return [Section("Residuals", blocks)]
