"""A summary is plain data, with just the fields and types that are declared for it."""

import json
import types
import typing

import de100_ext as de
from de100_ext import challenge
from de100_ext._report.schema import Summary


def conforms(value, kind):
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if typing.is_typeddict(kind):
        fields = typing.get_type_hints(kind)
        has_its_keys = type(value) is dict and kind.__required_keys__ <= {*value} <= {*fields}
        return has_its_keys and all(conforms(value[key], fields[key]) for key in value)
    if origin is types.UnionType:
        return any(conforms(value, part) for part in parts)
    if origin in (list, dict) and type(value) is origin:
        return all(conforms(v, parts[-1]) for v in (value.values() if origin is dict else value))
    return kind is typing.Any or type(value) is kind


def test_every_kind_of_study_has_the_declared_summary(tmp_path, no_processes):
    entries, settings = {"a": "lshade", "b": "scipy-de"}, {"runs": 2, "max_evals": 30}
    first = challenge.run(["lshade", "scipy-de"], tmp_path, functions=[4], **settings)
    problems = ["cec2019:4", "bbob-constrained:1", "bbob-mixint:1", "pymoo:g3"]
    second = de.compare(entries, problems, tmp_path, dim=5, **settings)
    for summary in first, second:
        assert conforms(summary, Summary)
        assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert not conforms(first | {"seed": "1"}, Summary)
