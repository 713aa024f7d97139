"""The study file as a JSON Schema, for editors. It checks keys and ranges; `check` finds what lies between keys."""

from typing import Any

from pydantic.json_schema import models_json_schema

from ergatic.config.schema import NEVER, Entry, Header, Offer, Role, SiteSpec
from ergatic.config.sources import TABLES
from ergatic.models.registry import EQUIPMENT
from ergatic.models.spar_h import MULTIPLIERS
from ergatic.models.spec import Spec

Schema = dict[str, Any]


def study_schema() -> Schema:
    specs: list[type[Spec]] = [Header, Offer, Role, Entry, SiteSpec, *EQUIPMENT.values()]
    definitions = models_json_schema([(spec, "validation") for spec in specs])[1]["$defs"]
    own = {spec: definitions.pop(spec.__name__) for spec in specs}
    for spec, schema in own.items():
        for name in spec.calc_only:
            del schema["properties"][name]
        for field in schema["properties"].values():
            field.pop("title", None)
        definitions[spec.__name__] = {"properties": schema["properties"]}

    def keys(*parts: type[Spec], without: tuple[str, ...] = (), **more: Schema) -> Schema:
        shared = {
            key: {"$ref": f"#/$defs/{part.__name__}/properties/{key}"}
            for part in parts
            for key in own[part]["properties"]
            if key not in without
        }
        return {"type": "object", "properties": shared | more, "additionalProperties": False}

    def named(*forms: Schema) -> Schema:
        return {"type": "object", "additionalProperties": {"anyOf": list(forms)}}

    def listing(*models: type[Spec]) -> Schema:
        entries = named({"type": ["number", "null"]}, *(keys(Entry, model, without=("model",)) for model in models))
        return {"anyOf": [entries, {"type": "array"}, {"type": "string"}]}

    wait = {"anyOf": [own[SiteSpec]["properties"]["allowed_downtime_hours"], {"const": NEVER}]}
    definitions["Site"] = keys(
        SiteSpec, equipment=listing(*EQUIPMENT.values()), roles=listing(Role), allowed_downtime_hours=wait
    )
    setting = definitions["OptionSpec"]["properties"]["set"]
    amount = setting["additionalProperties"]
    setting["properties"] = {factor: {"anyOf": [{"enum": [*levels]}, amount]} for factor, levels in MULTIPLIERS.items()}
    source = definitions["Source"]["properties"]
    for name in ("files", "cuts", "levels", "accept"):
        source[name] = {"anyOf": [source[name], {"type": ["string", "number", "array"]}]}
    tables = named({"$ref": "#/$defs/Source"}, {"type": ["string", "array"]}) | {"propertyNames": {"enum": [*TABLES]}}
    study = keys(
        Header,
        data=tables,
        equipment=named(*(keys(model, Offer) | {"required": ["model"]} for model in EQUIPMENT.values())),
        roles=named(keys(Role, Offer)),
        site_defaults={"$ref": "#/$defs/Site"},
        site_types=named({"$ref": "#/$defs/Site"}, {"type": "null"}),
        sites=named({"$ref": "#/$defs/Site"}, {"type": "null"}),
    )
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {
        "$schema": dialect,
        "title": "Ergatic study",
        **study,
        "required": ["economics"],
        "$defs": definitions,
    }
