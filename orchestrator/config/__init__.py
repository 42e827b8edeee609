"""From YAML files and the command line to checked objects. The one home of Hydra."""
