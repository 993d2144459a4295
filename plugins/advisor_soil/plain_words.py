"""How the page and the interview ask for a soil study, and for a real field."""

from advisor.plugin_api import PlainWords

_REPLICATES = "How many plots get each {treatment} in each block?"
_USUAL = {
    "blocks": "How many blocks? To compare several numbers, list them: 3, 4, 6.",
    "replicates": _REPLICATES,
    "variables": "Which soil properties affect {response}?",
    "variables.name": "What is the property called?",
    "variables.mean": "What is its average?",
    "variables.sd": "What is its SD over the field?",
    "variables.range": "How wide are its patches? In plots, or in the unit of their spacing if you give that.",
    "variables.slope": "How much does {response} change when it rises by 1? Without this, the effect is invented.",
}
_RARE = {
    "variables.smoothness": "How smooth is it? 0.5 is rough, and 2.5 very smooth.",
    "variables.nugget": "What share of its variance has no spatial pattern?",
    "variables.gradient.x": "How much does it rise per unit of distance across the field?",
    "variables.gradient.y": "How much does it rise per unit of distance along the field?",
    "variables.measured": "Can it be measured?",
    "plot_size.x": "How far apart are the plots' centres, across the field? Without this, distances are in plots.",
    "plot_size.y": "How far apart are the plots' centres, along the field?",
    "block_shape.rows": "How many rows of plots has a block?",
    "block_shape.columns": "How many columns of plots has a block?",
    "blocks_across": "How many blocks stand side by side? Without this, all of them.",
    "survey.data": "Do you have a soil survey? Its samples give each property's average, SD and patches.",
    "survey.x": "Which column has the position across the field?",
    "survey.y": "Which column has the position along the field?",
    "survey.cutoff": "What is the longest distance to use in the variograms?",
    "survey.corner.x": "To simulate one spot of the survey, where is its first plot, across the field?",
    "survey.corner.y": "And where is it along the field?",
    "missing": "What shares of the plots might go unsampled? Without this, 0 to 60% in steps of 10.",
    "missing_loses": "What is lost from an unsampled plot: one variable, or the whole sample?",
    "two_way_ancova": "Shall blocks and covariates also be tried together?",
    "curves.height": "An invented effect levels off at a height: between what two limits?",
    "curves.rate": "And it rises at a rate: between what two limits?",
    "mean_centres": "Around what values are random {treatment} means drawn?",
}
SOIL = PlainWords(
    name="Soil study",
    use="Your soil is patchy, and you want to know whether blocks or soil samples will help more.",
    picture=["AAaa..", "Aaa..b", "a..bbB", "..bbBB"],
    questions=_USUAL | _RARE,
    defaults={"blocks": "4"},
    rare=list(_RARE),
    columns=["survey.x", "survey.y"],
)
FIELD = PlainWords(
    name="My field's yield map",
    use="You have past yields of this field, and want the best shape of block for it.",
    picture=["aaA b..", "aAA bb.", "", ".aa Bbb", "..a BBb"],
    questions={
        "data": "Which spreadsheet has the yields? It has a row for each plot, or each point of the map.",
        "row": "Which column has each plot's row?",
        "column": "Which column has each plot's column?",
        "response": "Which column has the yield?",
        "replicates": _REPLICATES,
        "plot_size": "For a map of points, how many metres is a plot along the rows and the columns? Such as 10, 5.",
        "bearing": "For such a map, by how many degrees are the plots turned clockwise?",
    },
    rare=["plot_size", "bearing"],
    columns=["row", "column", "response"],
)
