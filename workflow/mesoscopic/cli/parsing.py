"""Two short cuts past typer's conversion of values, for which it imports pydantic.

That takes as long as all the rest of a command's help, or of the message for a mistyped model.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from mesoscopic.cli.arguments import read_early
from mesoscopic.progress import progress_bar


class Commands(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        option: Any = super().get_help_option(ctx)
        option.default = False  # which, unlike None, needs no conversion
        return option


class ModelFirst(TyperCommand):
    """A command that reads its models as soon as it has their names, and is never long silent."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(list(args))[0]
        texts: dict[str, Any] = {
            name: value for name, value in given.items() if isinstance(value, str | tuple)
        }
        # With an argument missing, what stands in the model's place may be something else.
        is_complete = all(texts.get(param.name or "") for param in self.params if param.required)
        if is_complete and given.get("help") is not True:
            with progress_bar("reading the model", None):
                read_early([texts["model"]] if "model" in texts else texts.get("models", ()))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with progress_bar(str(self.name), None):
            return super().invoke(ctx)
