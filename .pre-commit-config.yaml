# The checks of .ci/run, in the environment that ./run makes, so the versions are the same.
default_install_hook_types: [pre-commit, pre-push]
default_stages: [pre-commit]
minimum_pre_commit_version: "3.2.0"
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: bash .ci/lint
        language: system
        pass_filenames: false
      - id: tests
        name: the quick tests
        entry: ./run test --quick
        language: system
        pass_filenames: false
        stages: [pre-push]
