"""The report's sections on how many covariates pay, and on costs."""

from functools import partial

from ...contract.document import Block, Paragraph, Section
from ...results.advice import Advice
from ...results.costs import CostAdvice, CostSearch
from ...results.covariates import CovariateBudget
from .. import words
from ..words import cell, notes, table_of
from .charts import power_against_covariates
from .limits import limits_in_words
from .phrases import target_in_words


def budget_sections(advice: Advice) -> list[Section]:
    """Power against the number of covariates, and what one more must explain."""
    budget = advice.covariate_budget
    if budget is None or len(budget.steps) == 1:
        text = _one_more(budget, "A covariate") if budget else ""
        return [Section("Covariate budget", [Paragraph(text)])] if text else []
    has_power, chosen = any(step.power is not None for step in budget.steps), advice.recommendation.expected
    own = advice.models.get(budget.model, chosen)
    dropped = set(chosen._terms.fixed) - set(own._terms.fixed) if chosen and own else set()
    holders = words.capital(words.plurals(name for name in advice.design.factors if name in dropped))
    peak = (
        f"{'Power peaks' if has_power else 'The detectable difference is least'} at "
        f"{words.counted(budget.peak, 'covariate')}, of the {budget.steps[-1].count:,} declared that add to "
        f"{words.model_name(budget.model)}; the algebraic ceiling is {budget.ceiling:,}."
    )
    held = f"{holders} already hold these covariates, so this is for ANCOVA in their place."
    lead = notes({held: dropped, peak: True, _one_more(budget, "One more"): budget.one_more})
    rows = [
        {
            "Covariates": notes(
                {f"{step.count:,}": True, "*": step.count == budget.peak, "(!)": step.holds_alpha is False}
            ),
            "Last added": step.last or "",
            "Error df": f"{step.error_df:,}",
            "Type I error": cell(step.type_i_error, partial(words.rate, alpha=advice.goal.alpha)),
            "Power": cell(step.power, words.tenths, step.simulated) if has_power else None,
            "Detectable difference": cell(step.detectable_difference, simulated=step.simulated),
        }
        for step in budget.steps
    ]
    note = {
        f"* The peak. The model is {words.model_name(budget.model)}, with the best covariates first.": True,
        "(!) Too many false positives.": any(step.holds_alpha is False for step in budget.steps),
        "Error df: the fewest in any stratum.": advice.design.strata,
        "~ Simulated.": any(step.simulated for step in budget.steps),
        "Not every count was tried.": not budget.every_count,
    }
    table = table_of(rows, 2, notes(note))
    return [Section("Covariate budget", [Paragraph(lead), *power_against_covariates(advice), table])]


def _one_more(budget: CovariateBudget, subject: str) -> str:
    shares = [(words.tenths(s).replace("<", "under "), level) for level, s in budget.one_more.items() if s is not None]
    needs = ", or ".join(f"{share} of the {level.replace('_', '-')}-level variance" for share, level in shares)
    if not budget.one_more_is_exact and not needs.startswith("under"):
        needs = f"about {needs}"
    never = words.listed([words.noun(level) for level, share in budget.one_more.items() if share is None])
    no_gain = f"At the {never} level, no further one can raise the power of the goal's test."
    return notes({f"{subject} pays for its df if it explains {needs}.": shares, no_gain: never})


def cost_sections(advice: Advice) -> list[Section]:
    """The cheapest trials that reach the goal, and the most powerful within the budget."""
    costs, blocks = advice.costs, []
    if costs and costs.cheapest:
        target = target_in_words(advice)
        blocks += _search(
            costs, costs.cheapest, "cheapest", f"reach {target}{'' if advice.goal.half_width else ' power'}"
        )
    if costs and costs.within_budget:
        blocks += _search(costs, costs.within_budget, "best", f"are within {limits_in_words(advice, costs)}")
    return [Section("Costs", blocks)] if costs else []


def _search(costs: CostAdvice, search: CostSearch, best: str, condition: str) -> list[Block]:
    limits = words.listed([f"{count:,} {name}" for name, count in costs.searched_to.items()])
    if not search.options:
        none = f"No trials with a valid test {condition}"
        return [Paragraph(f"{none}, with up to {limits}." if limits else f"{none}.")]
    rows = [
        {
            "Model": words.model_name(option.model),
            "Covariates": words.listed(option.covariates, 4) or "none",
            **{words.capital(name): f"{count:,}" for name, count in option.sizes.items()},
            "Units": f"{option.units:,}",
            "Cost": words.given(option.cost),
            "Power": None if option.power is None else cell(option.power, words.tenths, option.power_error is not None),
            "Half-width": words.rounded(option.half_width) if option.half_width else None,
            "Detectable difference": words.rounded(option.detectable_difference)
            if option.detectable_difference
            else None,
        }
        for option in search.options
    ]
    too_many = "There were too many options to try them all: these are the best found, and one may be a little better."
    note = {
        "No other option can beat the first." if search.exhaustive else too_many: True,
        "A runner-up is never a better option with something only added or taken away.": len(rows) > 1,
        f"The search goes up to {limits}.": limits,
    }
    return [Paragraph(f"The {best} trials that {condition}:"), table_of(rows, 2, notes(note))]
