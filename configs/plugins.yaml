# The built-in plugins. To add to them or override them, write a file of this form and name it with
# --plugins FILE or the environment variable ADVISOR_PLUGINS.
version: 1
plugins:
  rcbd:
    module: advisor_blocks.rcbd
    enabled: true
    defaults: {}
  grcbd:
    module: advisor_blocks.grcbd
    enabled: true
    defaults: {}
  ch1:
    module: advisor_blocks.ch1
    enabled: true
    defaults: {replicates: 1}   # for keys that a spec's design leaves out
  ch2:
    module: advisor_blocks.ch2
    enabled: true
    defaults: {replicates: 1}
  layout:
    module: advisor_blocks.layout
    enabled: true
    defaults: {}
  crd:
    module: advisor_classical.crd
    enabled: true
    defaults: {}
  latin_square:
    module: advisor_classical.latin_square
    enabled: true
    defaults: {}
  split_plot:
    module: advisor_classical.split_plot
    enabled: true
    defaults: {}
  alpha:
    module: advisor_incomplete.alpha
    enabled: true
    gives_way: true   # to a user's own plugin, which may have had the name first
    defaults: {}
  row_column:
    module: advisor_incomplete.row_column
    enabled: true
    gives_way: true
    defaults: {}
  incomplete_block:
    module: advisor_incomplete.incomplete_block
    enabled: true
    gives_way: true
    defaults: {}
  unreplicated:
    module: advisor_incomplete.unreplicated
    enabled: true
    gives_way: true
    defaults: {}
  crossover:
    module: advisor_incomplete.crossover
    enabled: true
    gives_way: true
    defaults: {}
  strip_plot:
    module: advisor_classical.strip_plot
    enabled: true
    gives_way: true
    defaults: {}
  split_split_plot:
    module: advisor_classical.split_split_plot
    enabled: true
    gives_way: true
    defaults: {}
  confounded:
    module: advisor_classical.confounded
    enabled: true
    gives_way: true
    defaults: {}
  soil:
    module: advisor_soil
    enabled: true
    defaults: {}
  field:
    module: advisor_soil.uniformity
    enabled: true
    defaults: {}
  response_families:
    module: advisor_responses
    enabled: true
    defaults: {}
  scores:
    module: advisor_responses.scores
    enabled: true
    defaults: {}
  treatment_structures:
    module: advisor_treatments
    enabled: true
    defaults: {}
  dose_curves:
    module: advisor_curves
    enabled: true
    defaults: {}
