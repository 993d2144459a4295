version: 1
plugins:
  mine:
    module: first_plugin.py
    defaults: {treatments: 4}
  later:
    module: plugin.py
    gives_way: true
