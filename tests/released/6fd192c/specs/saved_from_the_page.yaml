# Change any value, and run 'advisor advise' on this file; or open it on the web page.
version: 1
name: Wheat                   # What is the trial called?
design:
  type: rcbd                  # What are you doing?
  treatments: [Alder, Birch, Cedar, Elm, Hazel, Holly, Larch, Maple, Oak, Rowan, Willow, Yew]  # Which varieties do you compare?
  blocks: 4                   # How many blocks?
treatment_name: variety       # What do you compare?
unit_name: plot               # What receives the variety?
response:
  name: yield                 # What is measured?
  unit: t/ha                  # In what unit?
assume:
  cv: 8%                      # What is the CV between plots?
  mean: 6                     # What average do you expect for yield?
goal:
  difference: 10%             # What is the smallest difference that matters?
  test: pair                  # Which test is the trial to be large enough for?
plan:
  response: [yield, height, lodging]
  seed: 925571                # Which seed shall the randomisation start from?
