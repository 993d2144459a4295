# The text of every warning. A key is the warning's code, and after a dot the case, where a code has several.
# sentences.py says how to write one.

# Tables
rows_left_out:
  - "1 row is left out of every model. {rows:rows}"
  - "{count:,} rows are left out of every model. {rows:rows}"
summary_rows: "In {column}, rows labelled {labels:labels} count as units. Delete any that are not."
error_labels: "In {column}, the spreadsheet error {labels:labels} counts as a label. Correct it."
labels_lost: "In {column}, no usable row is left for {labels:labels}."
blank_labels: "Many rows have no {column}. If a blank means 'as above', give --fill-down (in a spec or Python, 'fill_down')."
hidden_rows:
  - "Row {rows:list} is hidden in the sheet, and is used all the same. If it should not count, delete it."
  - "Rows {rows:list12} are hidden in the sheet, and are used all the same. If they should not count, delete them."
duplicate_rows:
  - "A row is the same as another in every column: row {pairs:list}. If it was entered twice, delete one: it counts twice here, which overstates the precision."
  - "{count:,} rows are the same as others in every column: row {pairs:list4}. If they were pasted twice, delete the copies: they count twice here, which overstates the precision."
similar_labels.slip:
  - "In {column}, '{rare}' is in only 1 row, and may be a slip for '{common}'. They count as different."
  - "In {column}, '{rare}' is in only {count:,} rows, and may be a slip for '{common}'. They count as different."
wide_columns: "The columns {classes:list12} are each taken as a class of {name}. If any holds something else, delete it, or name it as a covariate."
wide_columns.unused: "There are also numbers under {columns:list12}, which are not used. If one is a class of {name} too, head it as the others are."
second_table: "The headings come again in row {row:,}, under '{title}'. The rows from there on are read as more of the same table: if they hold something else, move them to another sheet."
rows_left_out.summaries: "Summaries of the other rows are left out: row {rows:list12}."
percent_cells: "{column} is formatted as a percentage, and is read as the fraction that the sheet holds: {shown} is {value:given}. Results, and any difference that you give, are on that scale."
limit_left_out: "Rows with {marks:list} are left out, but a detection limit is a result: leaving out the most extreme values biases the means."
unequal_subsamples: "The layout's units have from {fewest:,} to {most:,} rows each. The advice and the book take each to have {used:,}."
blocks_not_named: "No blocks were named, so the column '{column}' is not used."
similar_labels: "These {factor} labels differ only in case, spacing or a final .0, and count as different: {groups:alike}."
covariate_differs_by_treatment: "{name} differs between treatments more than chance allows ({p:p_is}). If the treatments affect it, adjusting for it removes part of their effect; if not, check the randomisation."

# The design and its covariates
disconnected: "The design is disconnected. Its treatments fall into {count:,} groups that share no {factor:noun}: {groups:groups}. A difference between groups cannot be told from one between {factor:plural}."
constant_covariate:
  - "{names:list} is the same everywhere, and so can explain nothing."
  - "{names:list} are the same everywhere, and so can explain nothing."
redundant_covariate:
  - "{names:list} can be worked out from {others:list}, so measuring it as well adds nothing."
  - "{names:list} can be worked out from {others:list}, so measuring them as well adds nothing."
redundant_covariate.too_many: "There are so few {levels:plurals} that {names:list} can add nothing to {others:list}."
nearly_redundant_covariate:
  - "{names:list} is almost a copy of {others:list}. Fitting it still costs error df."
  - "{names:list} are almost a copy of {others:list}. Fitting them still costs error df."
aliased_covariate:
  - "{names:list} is fixed by {treatments}, so not every treatment difference can be estimated with it in the model. Leave it out."
  - "{names:list} are fixed by {treatments}, so not every treatment difference can be estimated with them in the model. Leave them out."
nearly_aliased_covariate:
  - "{names:list} is almost fixed by {treatments}. Adjusting for it makes some treatment differences very imprecise."
  - "{names:list} are almost fixed by {treatments}. Adjusting for them makes some treatment differences very imprecise."
not_estimable: "In {models:list}, not every treatment difference is estimable: {cause}."
cause.empty_cells: "some cells are empty, so treatments cannot be averaged over the same blocks"
cause.disconnected: "the design is disconnected"
cause.aliased:
  - "treatments cannot be told from {names:list}. Without it, they can"
  - "treatments cannot be told from {names:list}. Without them, they can"
cause.aliased_given:
  - "treatments cannot be told from {names:list}, given {given:list}. Without it, they can"
  - "treatments cannot be told from {names:list}, given {given:list}. Without them, they can"
no_error_df: "No error df is left in {models:list}, so nothing can be tested there."
no_error_df.in_a_stratum: "No error df is left in {models:list}, so not every effect can be tested there."

# Pilots
in_the_pilot: "Pilot: {message}"
small_pilot.sigma: "The pilot's estimate of the noise rests on only {df} df, so it may be far out."
pilot_sd_zero: "The pilot estimates {key:noise_key} as 0. That happens often in a small trial, and it may be as high as {high:rounded}. So the figures are the best possible: go by the assurance. In a spec, you can give {key} yourself."
small_pilot.shares: "The pilot has too few df to tell what {names:list} explain, so their shares are set to 0. Name fewer covariates of that level, or give their shares yourself."
not_in_pilot: "The pilot gives no share for {names:list}. In a spec, take one from a column of another name by writing 'name: column' under assume.pilot.covariates."
pilot_blocks_unused: "The pilot's blocks differ, with an SD of {sd:rounded}, but this design has none. If its units vary as much, that needs to be allowed for. In a spec, give it as {keys:or}."
pilot_sites_unused: "In the pilot, a treatment's effect varied from site to site, with an SD of {sd:rounded}. This trial has one site, so its figures leave that out, and its result will hold only for that site."
pilot_blocks_smaller: "The pilot's blocks had {before:,.0f} units, and these have {after:,.0f}. If larger blocks are less uniform, as in a field, the SD may be as high as {sigma:rounded}."
cell_sd_unknown: "The pilot cannot tell whether units with one treatment in one block would share some noise. If they do, several of each treatment in a block will gain less than shown."
weak_cell_noise: "The pilot's evidence of noise shared within cells is weak (p = {p:.2f}). Its estimate is used. In a spec, write 'cell_sd: 0' if the units are independent."

# Advice
plugin_problem.check: "The check of plugin '{name}' was skipped. {error}"
not_in_layout: "The layout has no values for {names:list}, so they are taken as not known yet. {hint}"
no_sigma: "Without assume.sigma (or cv and mean), {unused:list} cannot be used."
no_stratum_sd: "No SD between {level:plural} is given, so they are taken not to differ at all. That makes the power of what is applied to them far too hopeful. In a spec, give assume.{level}_sd."
noise_guessed: "The spec gives no assume.{key}, so it is guessed to be {value:given}. Give your own: the section 'Noise that the spec leaves out' shows how much it matters."
noise_guessed.terms:
  - "The goal's test also depends on {names:list}, which the spec does not give under 'assume'. It is guessed to be {value:given}. The section 'Noise that the spec leaves out' says what it is, and shows how much it matters."
  - "The goal's test also depends on {names:list}, which the spec does not give under 'assume'. Each is guessed to be {value:given}. The section 'Noise that the spec leaves out' says what they are, and shows how much they matter."
noise_guessed.cell: "The {unit:plural} of a cell are randomised together, so they probably share some noise. With no assume.cell_sd they are taken to share none, which makes these figures the best possible."
sigma_before_blocking: "Your SD or CV is taken to be from before any blocking, and the figures allow for what blocks on {names:list} remove. If it is from a trial that was blocked on {names:list} too, that gain is counted twice here: give the SD before blocking, or give that trial as the pilot."
blocks_not_credited: "The blocks are formed on {names:list}, but the figures give them no credit for that, as no share explained is given. This is right if your SD or CV is from a trial with such blocks."
baseline_among_times: "If time 0 is before the treatments start, they cannot differ then, and these figures are too hopeful. List only the later times, and make the first value a covariate. In a spec, give that covariate 'baseline: true'; or give treatment_means."
baseline_among_times.means: "Time 0 counts as one of the times, so a treatment's average includes a time when the treatments do not differ. To compare averages, list only the later times, and make the first value a covariate; the full report shows what that gains. In a spec, give that covariate 'baseline: true'."
too_few_at_hand: "There are {usable:,} {unit:plural} at hand, and {needed:,} {noun} would take {units:,}."
few_error_df.planned: "Only {df} df are left for error. The test then rests heavily on normal errors, which so few values cannot check, and one lost or odd value could undo the trial."
baseline_too_good: "{name} is assumed to explain more than a value taken just before the first time could, at the correlations assumed. That would be {share:percent}, so the figures may be too hopeful. In a spec, write 'explains: {share:.2f}'."
approximate_test: "Here the recommended test is only approximate: it finds a difference in {rate:rate} of trials that have none. Treat a p-value near alpha with caution."
explains_nothing: "The share explained has no effect for {names:list}, because {level:plural} are assumed not to differ. In a spec, give assume.{level}_sd."
explains_nothing.single_units: "The share explained has no effect for {names:list}, because cells are assumed to share no noise. In a spec, with one unit per cell, 'level: unit' makes it a share of sigma's variance."
explains_nothing.treatment: "The share explained has no effect for {names:list}, because no noise is assumed between treatments."
explains_nothing.too_coarse: "The share explained has no effect for {names:list}: the values given vary too little at the level declared to explain any of its noise. Give the coarser level that they are constant within."
explains_everything: "With {names:list}, no unit noise is left at all. That is unlikely."
share_counted_twice: "The share of {names:list} is added to those of the covariates that it repeats. If it is the same variation, give it once."
inflated_type_i_error: "False positives would be too far over {alpha:share} in {models:list}. {cause}"
cause.approximate: "The test is only approximate where errors are unequal or correlated and the df are few."
cause.sites: "A treatment's effect changes from {factor:noun} to {factor:noun}, and a test that ignores that speaks only of the {factor:plural} in the trial."
cause.shared_noise: "The units of a {level:noun} share noise, so they are not independent replicates."
cause.factors_left_out: "Variation between {factors:plurals} that the model leaves out leaks into the treatment differences."
doubtful_type_i_error: "In {models:list}, the type I error cannot be shown to stay within {limit:share} for the goal's test."
infinite_variance: "In {models:list}, the average variance of a difference is infinite: the trial is so small that covariates too often all but copy the treatments. Enlarge it, or use fewer covariates."
uneven_power: "In {models:list}, power depends on which two treatments differ. Sample sizes and the recommendation go by the worst pair."
few_draws: "The figures of {models:list} are from few draws, as each takes long: the standard error of power is up to {points:.1f} points."
underpowered: "As planned, the trial has {power:chance} power, short of the goal of {goal:share}."
underpowered.half_width: "As planned, the interval is {times:rounded} times as wide as the goal allows."
goal_unreachable: "No one size within the search's limits reaches the goal."
weak_comparison:
  - "Power is under {goal:share} for {names:list}, which the goal does not cover. To size the trial for it, name it as goal.test."
  - "Power is under {goal:share} for {names:list}, which the goal does not cover. To size the trial for one of them, name it as goal.test."
weak_comparison.no_sizes: "Power is under {goal:share} for {names:list}, which the goal does not cover."
contrast_scale: "The goal's difference is taken as the value of {names:list}, with the coefficients as written. For a difference between two averages, scale them so that the positive ones add up to 1."

# Analyses
planned_for_another_test: "This trial was planned for a one-sided test, or one with a margin. This book is too old to say which, so the tests here are two-sided, of no difference. Give the spec as well, or name the test. In a terminal, add --spec FILE, or --one-sided, --margin or --margin-ratio."
exact_fit: "There is no error at all in {models:list}. Is the response computed from a column?"
no_subsets: "No covariates are named, so there are no subsets to compare."
subsets_limited: "Only subsets of up to {size} covariates, and the whole set, are compared."
interaction: "Treatment differences vary between blocks ({p:p_is}), or the units of a cell share noise. A test on units then overstates the evidence for a difference that holds in general; {model} allows for it ({on_means:p_is})."
interaction.untested: "Treatment differences vary between blocks ({p:p_is}), or the units of a cell share noise. A test on units then overstates the evidence for a difference that holds in general; {model} allows for it."
non_additivity: "Treatment differences change with the block mean ({p:p_is}). Look for an outlier, or try another scale."
lack_of_fit: "ANCOVA without blocks does not fit ({p:p_is}): its error holds real differences."
unequal_slopes: "Slopes differ between treatments ({p:p_is}), so a treatment difference depends on the covariates' values."

# Field books
disconnected.book: "The design is disconnected: some treatments cannot be compared. See the advice."
no_error_df.book: "The design leaves no error df, so nothing could be tested. See the advice."
units_lack_values: "These units could not be placed in a block: {units:list12}."
random_blocks: "The {unit:plural} are put in blocks at random, so blocking gains nothing: no column of their table is named to form blocks on. In a spec, give units.block_on for numbers such as weight, or units.block_within for classes such as litter."
blocked_on_labels: "Blocks are formed on {name} as a quantity, as if 3 were more like 4 than like 9, and {mixed:,} of the {blocks:,} mix its values. If its numbers only name groups, such as litters, keep the blocks within them instead. In a spec, move it to units.block_within."
unit_values_dropped: "The values of {names:list} are not in the book, as they go with the old allocation. To randomise known units, name their table under 'units'."
unit_values_dropped.enter_anew: "The values of {names:list} are not in the book, as they go with the old allocation. Enter them anew."
nearly_systematic: "With so few treatments, keeping them from touching leaves very few arrangements. The layout is nearly systematic, and its randomisation no longer justifies the tests."
codes_told_by_number: "Some treatments have more plots than others, so their codes can be recognised on the map. Show those who are to be blind only the recording sheets."
no_fillers: "The field has no empty place, so there are no fillers. Give it more rows or columns if it has room to fill."
split_blocks:
  - "1 {factor:noun} runs over the end of a row and on at the far side. {remedy}"
  - "{count:,} {factor:plural} run over the end of a row and on at the far side. {remedy}"
remedy.other_layout: "Use serpentine order, a block shape, or another number of columns."
remedy.whole_rows: "Use serpentine order, or make the columns of the field or block shape a multiple of {size}."

# An analysis's structure and residuals
structure_not_named: "This result may be wrong. {why} To allow for that, run: {command:command}"
structure_not_named.in_spec: "This advice may be wrong. {why} In a spec, allow for that by giving the table {keys:keys}."
structure_not_named.in_labels: "This result may be wrong. The labels of '{column}' are every combination of ({first:list}) with ({second:list}). If these are two factors, put each in a column of its own and give both to --treatment; and if one went to whole plots, to --whole-plot too."
aliased_term: "The variance of {name} cannot be told from those of the other terms, so it is left out. The others hold it."
aliased_term.fixed: "The fixed terms already give each class of {name} a mean, so it is left out as a random term."
aliased_term.unit: "Each {name} has one row under each treatment and block, so naming it as the unit changes nothing. If the same one had several treatments in turn, as in a crossover, this result is wrong: give it to --random instead."
variance_at_zero:
  - "The variance of {names:list} is estimated as 0. That happens often with few df, and does not show that there is none. The term stays in the model."
  - "The variances of {names:list} are estimated as 0. That happens often with few df, and does not show that there are none. The terms stay in the model."
variance_at_zero.negative:
  - "The variance of {names:list} is estimated below 0: its mean square is smaller than chance alone would give on average. That happens often with few df. The F tests are exact all the same."
  - "The variances of {names:list} are estimated below 0: their mean squares are smaller than chance alone would give on average. That happens often with few df. The F tests are exact all the same."
variance_at_zero.own_errors:
  - "The variance of {names:list} is estimated as 0. That happens often with few df, and does not show that there is none. Each effect is tested against its own error's mean square all the same, as in a balanced trial. Other mixed-model software is more cautious here, and gives other p-values."
  - "The variances of {names:list} are estimated as 0. That happens often with few df, and does not show that there are none. Each effect is tested against its own error's mean square all the same, as in a balanced trial. Other mixed-model software is more cautious here, and gives other p-values."
control_lost: "The control, '{label}', has no values, so the tests that were planned against it are left out."
drift_left_out: "The trial is too large to fit {names:list}. Without that, the test of the times alone finds too many differences, and the tests of how treatments change with time are cautious."
correlation_at_bound: "A correlation is estimated at the end of its range, and the tests take it as known. Treat them with caution."
not_converged: "The fit of {model} did not converge, so it is not shown."
no_subsets.mixed: "Subsets of the covariates are compared only for treatments and one factor of blocks."
still_coded: "The treatments are still coded. To see their names, and any test against the control, give the book's key as well. In a terminal, that is --key FILE."
covariates_not_filled: "The book has no values of {names:list}, so the analysis does without."
outlier:
  - "A value is far from the rest: {rows:list}. Check it against the records; it has not been dropped. {change}"
  - "Some values are far from the rest: {rows:list12}. Check them against the records; none has been dropped. {change}"
unequal_variances.treatment: "The treatments differ in how variable they are ({p:p_is}): {most} the most, and {least} the least. One error is used for all, so it is too large for some comparisons and too small for others. Consider a transformation such as the log, or leaving out a treatment that cannot vary, such as an untreated control."
unequal_variances.site: "The sites differ in how variable their plots are ({p:p_is}): {most} the most, and {least} the least. One error is used for all, so the noisy sites count for too much. Consider a transformation such as the log."
variance_at_zero.residual: "The response does not vary within the finest groups, as when it is recorded once for each pen. The tests stand, but there are no residuals to check."
few_error_df: "Under 4 error df are left for {names:list}. With so few, this approximate test is rough, and a true difference is easily missed."

# Counts and proportions
all_zeros: "Nothing at all was counted in {names:list}. The interval is the exact one for no counts; tests and ratios take half a count in its place, and so are cautious."
all_zeros.successes: "There was no failure at all in {names:list}. The interval is the exact one for none; tests and ratios take half a failure in its place, and so are cautious."
sparse_counts: "Most treatments have under 8 counts, or failures, in all. With so few, the tests are very cautious, and a real difference is easily missed."
sparse_counts.planned: "The counts are sparse: one treatment is expected to have only {count:rounded} in all, counting whichever outcome is the rarer. No analysis is then reliable, and ours is very cautious. Count more in each unit if you can."
looks_like_counts: "{name} looks like counts, whose variance grows with their mean, so the intervals may mislead. If it is, analyse it as counts. In a terminal, add --counts."
looks_like_counts.proportion: "{name} looks like proportions or percentages, which vary less near the ends of their scale, so the intervals may mislead. If you have the numbers behind them, analyse those as proportions. In a terminal, name their totals with --out-of."
looks_skewed: "{name} is skewed, so its logarithm may suit the analysis better. In a terminal, add --log."
power_by_formula: "For counts or proportions in a trial of this kind or size, power is by formula, and is not checked by simulation. Where counts are small or differences large, it may be out by 10 points or more."
no_extra_variation: "The {unit:plural} are taken to vary no more than chance alone would make them. They nearly always vary more, so these figures are the best possible."

# A choice of design
pattern_guessed: "Nothing is said of how the field varies, so it is taken as patchy. In a spec, give its 'pattern', its correlations or a table."
pattern_uncertain: "The field's pattern comes from only {plots:,} plots, and so is rough. Prefer a design that also does well at half and at twice the variation."
pattern_uncertain.not_converged: "The fit of the field's pattern did not settle, so it is rough. Look for stray values in the table."
gaps_taken_as_plots:
  - "The table has no value for 1 of the field's plots. It is taken to be fit for the trial."
  - "The table has no value for {count:,} of the field's plots. They are taken to be fit for the trial."
share_guessed.pen_share: "Pens are guessed to account for {share:percent} of the variance, and the trial's power depends on that. In a spec, give 'pen_share'."
share_guessed.litter_share: "Litters are guessed to account for {share:percent} of the variance. In a spec, give 'litter_share'."
share_guessed.large_plot_share: "The large plots are guessed to account for {share:percent} of the variance, and the trial's power depends on that. In a spec, give 'large_plot_share'."
share_guessed.repeatability: "Two periods of one animal are guessed to have a correlation of {share:given}, and a crossover's worth depends on that. In a spec, give 'repeatability'."
noise_guessed.choice: "These figures rest on a guess at the {names:key_nouns}. The advice on the chosen design shows how much that matters."
few_error_df.choice: "The chosen design has only {df:.0f} degrees of freedom for error, so it will estimate its own precision poorly."
no_carry_over_assumed: "No treatment is taken to act in the next period, so leave time enough between the periods. In a spec, 'carry_over: true' allows for it."
over_repeatability: "Covariates and any litters are said to explain {claimed:percent} of the variance, but with a repeatability of {repeatability:given} only {repeatability:percent} lasts from period to period. Their shares are scaled down to that. One earlier record of the response explains about the square of the repeatability."
covariate_not_listed: "The table has no column of numbers called {names:or}, so no blocks are formed on that."
animals_lack_values:
  - "One animal lacks a litter or a covariate's value. Blocks that go by that leave it out, and so does an analysis with the covariate, so fill it in first."
  - "{count:,} animals lack a litter or a covariate's value. Blocks that go by that leave them out, and so does an analysis with the covariate, so fill those in first."

counted_afresh: "These figures hold only if other individuals are counted at each time. If the same seeds or animals are counted again, as in germination or mortality to date, the power is far too hopeful: plan for the last count alone, with no times."

# What a consultation looks for
covariate_affected:
  - "Do not adjust for {names:list}: the treatments can change it, so that would take away part of their effect. Analyse it as a response of its own. The figures of models that include it are too hopeful."
  - "Do not adjust for {names:list}: the treatments can change them, so that would take away part of their effect. Analyse them as responses of their own. The figures of models that include them are too hopeful."
covariate_affected.in_pilot: "In the pilot, the treatments differed in {names:list}, so that is not recommended as a covariate. If it was measured before they started, say so. In a spec, write 'affected_by_treatment: false'."
baseline_of_a_subject: "{names:list|capital} is taken to be measured afresh on every unit. If the rows or the columns are animals, one value from before the trial adds nothing, and this power is too high. In a spec, then give it 'level: row' or 'level: column'."
sigma_may_be_sem.cv: "The SD is only {cv:tenths} of the mean, which is less than most trials have. If it is a paper's standard error (SEM) from {replicates:,} replicates, the SD is {sd:rounded}, and power is {power:tenths_in_words}. In a spec, give an SEM under assume.published."
sigma_may_be_sem.no_power: "The SD is only {cv:tenths} of the mean, which is less than most trials have. If it is a paper's standard error (SEM) from {replicates:,} replicates, the SD is {sd:rounded}. In a spec, give an SEM under assume.published."
sigma_may_be_sem.no_mean: "Check that the SD is that between single units. If it is a paper's standard error (SEM) from {replicates:,} replicates, the SD is {sd:rounded}, and power is {power:tenths_in_words}. In a spec, give an SEM under assume.published."
sem_of_a_mixed_model: "In a crossover or a split plot, a paper's SEM often holds the variation between animals or whole plots too. It then overstates the error of a comparison within them. Use the paper's SED or LSD if it has one."
small_pilot.paper: "The paper's estimate of the noise rests on only {df} df, so it may be far out."
treatment_may_be_lost: "There is a {chance:percent} chance that some {treatment} loses all its {unit:plural}, and so has no result; on average {expected:.2g} do. The figures are for those that keep one."

# Doses
doses_without_curve.planned: "{subject} are amounts. This advice is for telling them apart, and not for finding the best one, which often takes a far larger trial. For that, describe the curve that you expect. In a spec, add 'curve:'."
outside_the_doses.planned: "Your guess puts the {estimate:dose_noun} at {value:rounded}, which is not between the doses. The trial cannot find it there: add doses on both sides."
no_usable_estimate: "In {chance:percent} of such trials there is no usable {estimate:dose_noun}: it comes out beyond the doses, or its interval has no end."
curve_untested: "With only {count} doses the curve passes through every mean, so nothing can show that it is the wrong curve. Add two more."
interval_undercovers: "With these doses and this curve, the {wanted:share} interval holds the true dose in only about {coverage:percent} of trials."
interval_overcovers: "With these doses and this curve, the {wanted:share} interval is cautious: it holds the true dose in about {coverage:percent} of trials."
underpowered.open: "As planned, the interval will mostly have no end."
curve_not_fitted: "No one {title} curve fits{level} best: the doses do not show where it bends or levels off. Only the limits, if there are any, can be used."
outside_the_doses: "The {estimate:dose_noun}{level} is not found: the curve puts it outside the doses that were tried, from {low:given} to {high:given}."
curve_lacks_fit: "The means{level} depart from the {title} curve by more than chance allows ({p:p_is}), so its estimates may mislead. See how the other curves fit."

# Partial factorials
aliased_effects.3: "This fraction has resolution {resolution}: main effects are mixed up with interactions of two factors, and are right only if those are negligible. The trial cannot tell {chains:semicolons}{more}."
aliased_effects.4: "This fraction has resolution 4: each main effect is clear of all interactions of two factors, but those are mixed up with each other. The trial cannot tell {chains:semicolons}{more}."
aliased_effects.clear: "This fraction has resolution {resolution}: main effects and interactions of two factors are clear of each other, and are right if those of three or more are negligible."
effects_not_estimable.aliased: "With the combinations that there are, {names:list} cannot be told from the other effects, and has no test."
effects_not_estimable.confounded:
  - "{names:list} cannot be told from the differences between blocks. It has no test, and the combinations' means take it as 0."
  - "{names:list} cannot be told from the differences between blocks. They have no tests, and the combinations' means take them as 0."
effects_not_estimable.partly: "Part of {names:list} cannot be told from the differences between blocks. The test is of the rest, and the combinations' means take that part as 0."
combinations_missing: "No unit has {names:list}. Check how the levels are spelt. Each main effect is then compared as if the factors did not interact, and an interaction has fewer df."
