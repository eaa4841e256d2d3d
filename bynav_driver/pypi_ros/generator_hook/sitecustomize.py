"""Loaded by the wheels' rosidl generators, to spare them work that they have already done."""

import hashlib
import importlib
import os
import pickle
import sys
from pathlib import Path


def _parse_each_definition_once(cache: Path) -> None:
    """Every generator parses every definition, which takes longer than compiling it."""
    parser = importlib.import_module("rosidl_parser.parser")
    parse = parser.parse_idl_string

    def parse_or_recall(text: str, png_file: str | None = None) -> object:
        path = cache / hashlib.sha256(text.encode()).hexdigest()
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")  # generators run side by side
            draft.write_bytes(pickle.dumps(parse(text, png_file)))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    cache.mkdir(exist_ok=True)
    vars(parser)["parse_idl_string"] = parse_or_recall


def _leave_unchanged_files_alone() -> None:
    """rosidl rewrites all that is older than the newest definition, so all would be recompiled."""
    vars(importlib.import_module("rosidl_pycommon"))["get_newest_modification_time"] = lambda _: 0


if "--generator-arguments-file" in sys.orig_argv:
    _parse_each_definition_once(Path(os.environ["BYNAV_PARSED_IDL"]))
    _leave_unchanged_files_alone()
