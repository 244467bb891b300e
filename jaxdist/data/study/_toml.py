"""Reading a study file into the arguments of `Study`."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field

from jaxdist._errors import InputError
from jaxdist.data._messages import suggestion
from jaxdist.data._settings import Settings, validated
from jaxdist.data.series import (
    AggregateOptions,
    Aggregates,
    AnchorOptions,
    Anchors,
    ComponentOptions,
    Components,
    Table,
    TableOptions,
)
from jaxdist.data.study._outline import Outline
from jaxdist.data.surveys import Survey, SurveyOptions, names_a_file


class _Sections(Settings):
    study: dict[str, Any]
    surveys: dict[str, Any] = Field(default_factory=dict)
    aggregates: dict[str, Any] = Field(default_factory=dict)
    tables: dict[str, Any] = Field(default_factory=dict)
    components: dict[str, Any] = Field(default_factory=dict)
    anchors: dict[str, Any] | None = None
    model: dict[str, Any] = Field(default_factory=dict)
    sampler: dict[str, Any] = Field(default_factory=dict)
    fvar: dict[str, Any] = Field(default_factory=dict)


def study_arguments(path: Path) -> dict[str, Any]:
    """What the file says, with its paths taken relative to it."""
    document = _document(path)
    for name in document.keys() - _Sections.model_fields.keys():
        raise InputError(
            f"{path.name}: unknown section [{name}]. {suggestion(name, _Sections.model_fields)}"
        )
    sections = validated(_Sections, document, path.name)
    outline = validated(Outline, sections.study, f"{path.name} [study]")
    outline.periods(path.name)
    arguments: dict[str, Any] = dict(sections) | dict(outline) | {"label": path.name}
    del arguments["study"]
    for kind in ("surveys", "tables", "components", "aggregates"):
        entries = arguments[kind].items()
        arguments[kind] = {name: _table(path, f"{kind}.{name}", keys) for name, keys in entries}
    if sections.anchors is not None:
        arguments["anchors"] = _table(path, "anchors", sections.anchors)
    return arguments


def _document(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"There is no study file {path}. `jaxdist init FILE...` drafts one.")
    data = path.read_bytes()
    try:
        wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not UTF-8 text. Save the study file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not a valid TOML study file: {error}. Put text and dates in double "
            "quotes, and write paths with forward slashes."
        ) from None


def _table(study: Path, section: str, keys: Any) -> Any:
    kind = section.partition(".")[0]
    where = f"{study.name} [{section}]"
    if not isinstance(keys, dict):
        raise InputError(f"{study.name}: each table needs its own name, as in [{kind}.NAME].")
    kinds: dict[str, tuple[Any, type[Settings], list[str]]] = {
        "surveys": (Survey, SurveyOptions, ["path", "files"]),
        "aggregates": (Aggregates, AggregateOptions, ["path"]),
        "tables": (Table, TableOptions, ["path"]),
        "components": (Components, ComponentOptions, ["path"]),
        "anchors": (Anchors, AnchorOptions, ["path"]),
    }
    build, model, places = kinds[kind]
    known = [*places, *model.model_fields]
    for key in keys:
        if key not in known:
            raise InputError(f"{where}: unknown key {key!r}. {suggestion(key, known)}")
    if sum(key in keys for key in places) != 1:
        either = " or `files`, but not both" if len(places) > 1 else ""
        raise InputError(f"{where}: say where the data are. Give `path`{either}.")
    options = _with_files_located({k: v for k, v in keys.items() if k not in places}, study, where)
    if "path" in keys:
        if build is Table:  # two tables often come from one file
            return Table(_located(keys["path"], study, where), name=where, **options)
        validated(model, options, where)
        return build(_located(keys["path"], study, where), **options)
    if not isinstance(keys["files"], dict):
        raise InputError(f'{where}: `files` maps dates to files, as in {{ 2019Q3 = "a.csv" }}.')
    files = {}
    for date, entry in keys["files"].items():
        own = entry if isinstance(entry, dict) else {"path": entry}
        files[date] = _with_files_located(own, study, where) | {
            "path": _located(own.get("path"), study, f"{where}, {date}")
        }
    return build(files, name=where, **options)


def _with_files_located(keys: dict[str, Any], study: Path, where: str) -> dict[str, Any]:
    """The keys, with the further files that they name taken relative to the study file."""
    found = dict(keys)
    for key, inner in (("join", "paths"), ("deflator", "path")):
        if isinstance(keys.get(key), dict) and inner in keys[key]:
            found[key] = keys[key] | {inner: _located(keys[key][inner], study, f"{where}, {key}")}
    if isinstance(weights := keys.get("replicate_weights"), str) and names_a_file(weights):
        found["replicate_weights"] = _located(weights, study, f"{where}, replicate_weights")
    return found


def _located(path: object, study: Path, where: str) -> Any:
    if isinstance(path, list):
        return [_located(one, study, where) for one in path]
    if not isinstance(path, str):
        raise InputError(f"{where}: `path` must be the name of a file, in quotes.")
    found = study.parent / Path(path).expanduser()
    if not found.is_file():
        raise InputError(
            f"{where}: there is no file {found}. Correct the path, which is relative to the "
            "study file."
        )
    return found
