import json


def command() -> None:
    """Print the study file's JSON Schema, with which an editor completes and checks keys."""
    from headrace.study.json_schema import json_schema

    print(json.dumps(json_schema(), indent=2))
