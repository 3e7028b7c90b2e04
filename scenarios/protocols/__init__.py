"""One TOML file for each built-in scenario, beside the module that holds its logic."""
