"""Settings checked by pydantic, with its errors put in the user's terms."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from jaxdist._errors import InputError
from jaxdist.data._messages import suggestion

Model = TypeVar("Model", bound=BaseModel)


def by_variable(names: Any) -> Any:
    return {str(name): name for name in names} if isinstance(names, list | tuple) else names


# The column of each variable. In a list, the columns bear the variables' names.
Columns = Annotated[dict[str, str], BeforeValidator(by_variable), Field(min_length=1)]


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def stated(self) -> dict[str, str]:
        """The settings that differ from their defaults, as text."""
        return {key: str(value) for key, value in self.model_dump(exclude_defaults=True).items()}


def validated(model: type[Model], values: Mapping[str, Any], where: str) -> Model:
    """`values` as a `model`, or an `InputError` that begins with `where`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise input_error(error, where, model) from None


def input_error(
    error: ValidationError, where: str, model: type[BaseModel] | None = None
) -> InputError:
    """A sentence for each key at fault. Given the `model`, unknown keys get a suggestion."""
    unknown: list[str] = []
    wrong: dict[str, list[Any]] = {}
    for problem in error.errors():
        if problem["type"] == "extra_forbidden":
            path = [*_keys(problem["loc"][:-1]), str(problem["loc"][-1])]
            hint = suggestion(path[-1], _keys_beside(model, path)) if model else "Remove it."
            unknown.append(f"unknown key {'.'.join(path)!r}. {hint}")
        else:
            wrong.setdefault(".".join(_keys(problem["loc"])), []).append(problem)
    # A value that fits no member of a union fails once for each; the deepest failure says most.
    deepest = [key for key in wrong if not any(other.startswith(f"{key}.") for other in wrong)]
    sentences = unknown or [_sentence(key, wrong[key]) for key in deepest]
    return InputError("\n".join(f"{where}: {sentence}" for sentence in sentences))


def _sentence(key: str, problems: list[Any]) -> str:
    first = next((found for found in problems if found["type"] == "value_error"), problems[0])
    if first["type"] == "missing":
        return f"the key {key!r} is missing. Add it."
    if first["type"] == "value_error":
        reason = first["msg"].removeprefix("Value error, ").rstrip(".")
        return f"{key}: {reason}." if key else f"{reason}."
    demands = dict.fromkeys(_demand(problem["msg"]) for problem in problems)
    verb = "it should be " if first["msg"].startswith("Input should be ") else ""
    return f"{key} = {first['input']!r} cannot be used: {verb}{', or '.join(demands)}."


def _demand(message: str) -> str:
    """What pydantic wants, in the words of a study file."""
    message = re.sub(r"^Input should be | or instance of \w+|, unable to parse.*", "", message)
    message = message.replace("a valid dictionary", "a table such as { key = value }")
    return message.replace("a valid tuple", "a valid list")


def _keys(location: tuple[int | str, ...]) -> list[str]:
    """The user's keys in an error's location, without pydantic's tags for members of unions."""
    tags = {"str", "int", "float", "bool", "constrained-int", "constrained-float", "date"}
    tags |= {*_names_below(Settings)}
    keys = [str(part) for part in location]
    return keys[:1] + [key for key in keys[1:] if "[" not in key and key not in tags]


def _names_below(model: type[BaseModel]) -> Iterator[str]:
    for kind in model.__subclasses__():
        yield kind.__name__
        yield from _names_below(kind)


def _keys_beside(model: type[BaseModel], path: list[str]) -> list[str]:
    for key in path[:-1]:
        if key in model.model_fields:
            model = next(_models_in(model.model_fields[key].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
