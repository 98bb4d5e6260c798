"""Names such as "pls:as-printed", by which `rqn compare` and `rqn cite` tell versions apart."""

from dataclasses import dataclass, fields

from rqn._frontend.registry import registry
from rqn._methods.contract import Method

_SWITCHES = ("as_printed", "as_run")


@dataclass(frozen=True)
class Version:
    method: Method
    switch: str | None = None  # the option that selects it; the default version has none

    @property
    def options(self) -> dict[str, bool]:
        return {self.switch: True} if self.switch else {}


def switches_of(method: Method) -> list[str]:
    return [field.name for field in fields(method.options) if field.name in _SWITCHES]


def versions() -> dict[str, Version]:
    found = {name: Version(method) for name, method in registry().items()}
    for name, method in registry().items():
        for switch in switches_of(method):
            found[f"{name}:{switch.replace('_', '-')}"] = Version(method, switch)
    return found


def choices() -> str:
    return (
        f"{', '.join(registry())}. NAME:as-printed and NAME:as-run are the versions of a method "
        "that takes those options"
    )
