"""The spec's JSON Schema, for editors."""

from typing import Any

from sobolrep.spec.laws import NAMED_LAWS, parameter_names
from sobolrep.spec.schema import Spec


def json_schema() -> dict[str, Any]:
    schema = Spec.model_json_schema()
    law = schema["$defs"]["Law"]
    for name in parameter_names():
        law["properties"].setdefault(name, {"type": "number"})
    law["additionalProperties"] = {"type": "number"}
    law["properties"]["distribution"]["examples"] = NAMED_LAWS
    for key in ("env", "templates"):
        schema["$defs"]["Model"]["properties"][key]["additionalProperties"] = {
            "type": ["string", "number"]
        }
    schema["properties"]["derived"]["additionalProperties"] = {"type": ["string", "number"]}
    for section in ("Law", "Output", "Observed"):
        for key in schema["$defs"][section]["properties"].keys() & {"column", "along", "unit"}:
            schema["$defs"][section]["properties"][key]["anyOf"].append({"type": "integer"})
    for section in ("Output", "Observed"):
        for choice in schema["$defs"][section]["properties"]["along"]["anyOf"]:
            if choice.get("type") == "array":
                choice["items"] = {"type": ["string", "integer"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "required": ["inputs"],
    }
