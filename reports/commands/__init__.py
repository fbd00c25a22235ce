"""The commands. Each imports its analysis only when it runs, so that `--help` stays quick."""
