version: 1
plugins:
  mine:
    module: plugin.py
    defaults: {treatments: 4}
  ch2:
    defaults: {replicates: 2}
