"""An analysis's sections on how the response went over the times, and on how its scores fell into classes."""

from ...contract.document import Block, Chart, Section, Series, Table
from ...results.analysis import Course, TrialAnalysis
from .. import words

_MOST_LINES, _MOST_ROWS = 12, 50
_AS_WELL = 0.95  # an efficiency: the ANOVA would need under about 5% more units


def course_chart(course: Course) -> list[Block]:
    """A line for each treatment, through the times in their order."""
    if len(course.means) > _MOST_LINES:
        return []
    places, scale = course._places or range(len(course.times)), 100 if course._is_share else 1
    series = []
    for label, means in course.means.items():
        points = [(x, scale * y) for x, y in zip(places, means, strict=True) if y is not None]
        series.append(Series(label, [x for x, _ in points], [y for _, y in points]))
    kind = "Plain" if course.summary else "Adjusted"
    in_order = "" if course._places else f" The times are {words.listed(course.times, 12)}, from 0."
    return [
        Chart(
            caption=f"{kind} means at each {course.column}.{in_order}",
            x_label=course.column,
            y_label=f"{course.response} (%)" if course._is_share else course.response,
            series=series,
        )
    ]


def course_sections(found: TrialAnalysis) -> list[Section]:
    """Where a summary is analysed: the courses that it was made from."""
    course = found.course
    if course is None or course.summary is None or len(course.means) > _MOST_ROWS:
        return []
    show = "{:.1%}".format if course._is_share else words.rounded
    by_treatment = [[words.cell(mean, show) for mean in means] for means in course.means.values()]
    if len(course.means) <= len(course.times):
        rows = [list(row) for row in zip(course.times, *by_treatment, strict=True)]
        headers = [course.column, *course.means]
    else:
        rows = [[label, *cells] for label, cells in zip(course.means, by_treatment, strict=True)]
        headers = [f"Treatment by {course.column}", *course.times]
    table = Table(headers, rows, note=f"The plain means of {course.response}. They are not tested time by time.")
    return [Section("Over the times", [table, *course_chart(course)])]


def score_sections(found: TrialAnalysis) -> list[Section]:
    """Each treatment's shares of the classes."""
    if (scores := found.scores) is None or len(scores.shares) > _MOST_ROWS:
        return []
    rows = [
        [label, f"{scores.counts[label]:,}", *(f"{share:.0%}" for share in shares)]
        for label, shares in scores.shares.items()
    ]
    note = (
        "As they were scored. The odds ratios below are of a higher score, and take each treatment to shift all the "
        "scores one way; they mislead if one has more at both ends."
    )
    return [Section("Shares by class", [Table(["Treatment", "Scores", *scores.classes], rows, note=note)])]


def about_mean_scores(found: TrialAnalysis) -> str:
    """For the opening: whether the simpler analysis would do. It is empty unless the response is a score."""
    if found.scores is None:
        return ""
    efficiency = found.scores.efficiency_of_mean_scores
    if efficiency >= _AS_WELL:
        return "With scores spread as these are, an ANOVA of each unit's mean score would test about as well."
    return (
        "With scores spread as these are, an ANOVA of each unit's mean score would do worse: it would use "
        f"{words.percent(efficiency)} of what they say."
    )
