"""From YAML to a checked study, and its plan. Nothing heavy is imported, so that checking a config is quick."""
