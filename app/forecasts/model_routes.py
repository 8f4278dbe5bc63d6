"""List the models, from the library's registry."""

from pydantic import BaseModel, Field

from app.http.routing import Router
from volt_core.data.kinds import Kind
from volt_core.options import MODELS

router = Router(tags=["forecasts"])


class ModelRow(BaseModel):
    name: str
    description: str
    kinds: list[Kind]
    inputs: dict[str, list[Kind]] = Field(description="What it reads beside the values, by kind.")
    joint: bool = Field(description="Whether it can forecast several series at once.")
    slow: bool = Field(description="Whether a fit takes seconds, with its default options.")
    default_lookback: int


@router.get("/models")
def list_models() -> list[ModelRow]:
    """The default comes first."""
    return [
        ModelRow(
            name=model.name,
            description=str(model.__doc__),
            kinds=list(model.kinds),
            inputs={name: list(kinds) for name, kinds in model.inputs.items()},
            joint=bool(model.joint_module),
            slow=model.slow,
            default_lookback=model.default_lookback,
        )
        for model in (declared.model_validate({}) for declared in MODELS)
    ]
