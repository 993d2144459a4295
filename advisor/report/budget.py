"""The report's sections on how many covariates pay, and on costs."""

from ..advice import Advice, words
from ..advice.results import BudgetStep, CostAdvice, CostSearch, CovariateBudget
from ..document import Block, Paragraph, Section, Table
from .pictures import power_against_covariates


def budget_sections(advice: Advice) -> list[Section]:
    budget = advice.covariate_budget
    if budget is None:
        return []
    if len(budget.steps) == 1:
        return [Section("Covariate budget", [Paragraph(_one_more(budget, "A covariate"))])] * bool(budget.one_more)
    has_power = any(step.power is not None for step in budget.steps)
    measure = "Power peaks" if has_power else "The detectable difference is least"
    lead = (
        f"{measure} at {words.counted(budget.peak, 'covariate')}, of the {budget.steps[-1].count:,} declared that "
        f"add to {budget.model}; the algebraic ceiling is {budget.ceiling:,}. {_one_more(budget, 'One more')}"
    )
    chosen = advice.recommendation.expected
    kept, factors = advice.models[budget.model].terms, map(words.plural, advice.design.factors)
    if dropped := [name for name in factors if chosen and f"+ {name}" in chosen.terms and f"+ {name}" not in kept]:
        holders = words.capital(words.listed(dropped))
        lead = f"{holders} already hold these covariates, so this is for ANCOVA in their place. {lead}"
    rows = [_step(step, budget, advice.goal.alpha, has_power) for step in budget.steps]
    notes = [f"* The peak. The model is {budget.model}, with the best covariates first."]
    notes += ["(!) Too many false positives."] * any(step.holds_alpha is False for step in budget.steps)
    notes += ["Error df: the fewest in any stratum."] * bool(advice.design.strata)
    notes += ["~ Simulated."] * any(step.simulated for step in budget.steps)
    notes += ["Not every count was tried."] * (not budget.every_count)
    headers = ["Covariates", "Last added", "Error df", "Type I error", *["Power"] * has_power, "Detectable difference"]
    return [
        Section(
            "Covariate budget",
            [Paragraph(lead.strip()), *power_against_covariates(advice), Table(headers, rows, 2, " ".join(notes))],
        )
    ]


def _one_more(budget: CovariateBudget, subject: str) -> str:
    needs = [
        f"{words.percent(share, 1)} of the {level.replace('_', '-')}-level variance"
        for level, share in budget.one_more.items()
        if share is not None
    ]
    never = [words.noun(level) for level, share in budget.one_more.items() if share is None]
    about = "" if budget.one_more_is_exact else "about "
    sentences = [f"{subject} pays for its df if it explains {about}{', or '.join(needs)}."] * bool(needs)
    sentences += [f"At the {words.listed(never)} level, no further one can raise the power of the goal's test."] * bool(
        never
    )
    return " ".join(sentences).replace("about <", "<").replace("<", "under ")


def _step(step: BudgetStep, budget: CovariateBudget, alpha: float, has_power: bool) -> list[str]:
    mark = "~" * step.simulated
    return [
        f"{step.count:,}" + " *" * (step.count == budget.peak) + " (!)" * (step.holds_alpha is False),
        step.last or "",
        f"{step.error_df:,}",
        "-" if step.type_i_error is None else words.rate(step.type_i_error, alpha),
        *["-" if step.power is None else mark + words.percent(step.power, 1)] * has_power,
        "-" if step.detectable_difference is None else mark + words.figure(step.detectable_difference),
    ]


def cost_sections(advice: Advice) -> list[Section]:
    costs = advice.costs
    if costs is None:
        return []
    blocks: list[Block] = []
    if costs.cheapest is not None:
        blocks += _search(
            costs, costs.cheapest, f"reach {words.share(advice.goal.power)} power", "The cheapest trials that"
        )
    if costs.within_budget is not None:
        blocks += _search(
            costs,
            costs.within_budget,
            f"cost at most {words.given(costs.budget or 0)}",
            "The most powerful trials that",
        )
    return [Section("Costs", blocks)]


def _search(costs: CostAdvice, search: CostSearch, condition: str, lead: str) -> list[Block]:
    limits = words.listed([f"{count:,} {name}" for name, count in costs.searched_to.items()])
    if not search.options:
        return [Paragraph(f"No trials with a valid test {condition}" + f", with up to {limits}" * bool(limits) + ".")]
    has_power = search.options[0].power is not None
    rows = [
        [
            option.model,
            words.listed(option.covariates, 4) or "none",
            *(f"{count:,}" for count in option.sizes.values()),
            f"{option.units:,}",
            words.given(option.cost),
            "~" * (option.power_error is not None) + words.percent(option.power or 0, 1)
            if has_power
            else words.figure(option.detectable_difference or 0),
        ]
        for option in search.options
    ]
    note = "Every option that could beat the first was tried."
    if not search.exhaustive:
        note = "There were too many options to try them all: these are the best found, and one may be a little better."
    note += " A runner-up is never a better option with something only added or taken away." * (len(rows) > 1)
    note += f" The search goes up to {limits}." * bool(limits)
    headers = ["Model", "Covariates", *map(words.capital, costs.searched_to), "Units", "Cost"]
    table = Table([*headers, "Power" if has_power else "Detectable difference"], rows, 2, note)
    return [Paragraph(f"{lead} {condition}:"), table]
