"""Describe the public interface as plain data, and list what one description breaks of another.

A description has sections, each of which maps an item to a list of strings. To record a new release, run
`python -m tests.released.interface tests/released/VERSION/interface.json`. An earlier release's file is not rewritten.
"""

import dataclasses
import enum
import inspect
import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import pydantic
import typer

import mbkin
from mbkin import extend, report, suspension
from mbkin.cli import app

MODULES = {"mbkin": mbkin, "suspension": suspension, "report": report, "extend": extend}
PROTOCOLS = ("__array__", "__getitem__", "__iter__", "__len__", "_repr_html_")
FOREIGN_BASES = (Exception, ValueError, pydantic.BaseModel, Mapping, tuple, int)


def literal(value):
    """A default or a constant as text that names no module."""
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, Mapping | list) and not value:
        return "<empty>"
    if isinstance(value, tuple):
        return repr(tuple(value))
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    return "<object>"


def parameters(function, bound=False):
    """Parameters as a `def` writes them, without annotations."""
    found, marked = [], False
    for parameter in list(inspect.signature(function).parameters.values())[bound:]:
        if parameter.kind == parameter.KEYWORD_ONLY and not marked:
            found.append("*")
        marked |= parameter.kind in (parameter.VAR_POSITIONAL, parameter.KEYWORD_ONLY)
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found.append("*args" if parameter.kind == parameter.VAR_POSITIONAL else "**kwargs")
        else:
            name = parameter.name + "/" * (parameter.kind == parameter.POSITIONAL_ONLY)
            found.append(name if parameter.default is parameter.empty else f"{name}={literal(parameter.default)}")
    return found


def constructor(cls):
    if issubclass(cls, pydantic.BaseModel):
        return ["*"] + [
            name if field.is_required() else f"{name}={literal(field.get_default(call_default_factory=True))}"
            for name, field in cls.model_fields.items()
        ]
    if not inspect.isfunction(cls.__init__) and not issubclass(cls, tuple):
        return None  # built in, as of an exception or an enum
    return None if getattr(cls, "_is_protocol", False) else parameters(cls)


def public(names):
    return sorted(name for name in set(names) if not name.startswith("_"))


def describe_class(found, label, cls, exported):
    if issubclass(cls, enum.Enum):
        found["constants"][label] = [f"{name}={member.value}" for name, member in cls.__members__.items()]
    elif (signature := constructor(cls)) is not None:
        found["signatures"][label] = signature

    bases = [name for name, other in exported.items() if other is not cls and other in cls.__mro__]
    found["bases"][label] = bases + [base.__name__ for base in FOREIGN_BASES if issubclass(cls, base)]

    attributes = [*getattr(cls, "model_fields", ()), *getattr(cls, "_fields", ())]
    attributes += [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    own = [name for base in cls.__mro__ if base.__module__.split(".")[0] == "mbkin" for name in vars(base)]
    for name in public(own) if not issubclass(cls, enum.Enum) else ():
        if name in attributes or hasattr(pydantic.BaseModel, name):
            continue
        member = inspect.getattr_static(cls, name)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            found["signatures"][f"{label}.{name}"] = parameters(getattr(cls, name), inspect.isfunction(member))
        else:
            attributes.append(name)
    found["attributes"][label] = public(attributes) + [name for name in PROTOCOLS if hasattr(cls, name)]


def describe_modules(found):
    exported = {
        f"{prefix}.{name}": getattr(module, name) for prefix, module in MODULES.items() for name in module.__all__
    }
    for prefix, module in MODULES.items():
        found["names"][prefix] = sorted(module.__all__)
    for label, member in exported.items():
        if inspect.isclass(member):
            describe_class(found, label, member, exported)
        elif callable(member):
            found["signatures"][label] = parameters(member)
        elif isinstance(member, Mapping):
            found["constants"][label] = list(member)
        elif not inspect.ismodule(member):
            found["constants"][label] = [literal(member)]
    for name, layout in suspension.LAYOUTS.items():
        found["constants"][f"suspension.LAYOUTS[{name}].points"] = list(layout.points)
    found["constants"]["mbkin.formulation_names()"] = list(mbkin.formulation_names())


def describe_commands(found):
    """A command's arguments and required flags are a signature. Each flag is an item of its own."""
    group = typer.main.get_command(app)
    found["flags"]["mbkin --help"] = list(group.context_settings["help_option_names"])
    for label, command in {"mbkin": group, **{f"mbkin {name}": one for name, one in group.commands.items()}}.items():
        arguments, required = [], []
        for parameter in command.params:
            default = [] if parameter.required else [literal(parameter.default)]
            if parameter.param_type_name == "argument":
                arguments.append("=".join([parameter.name + "..." * (parameter.nargs != 1), *default]))
                continue
            spellings = [*parameter.opts, *parameter.secondary_opts]
            kind = "switch" if parameter.is_flag else "values" if parameter.multiple else "value"
            found["flags"][f"{label} {spellings[0]}"] = [*spellings, kind, *(f"default {text}" for text in default)]
            required += spellings[:1] * parameter.required
        found["commands"][label] = arguments + (["*", *required] if required else [])


def choices(node):
    """The enumerated values and the type tags that a part of the schema accepts."""
    if isinstance(node, list):
        return [choice for part in node for choice in choices(part)]
    if not isinstance(node, dict):
        return []
    own = [*node.get("enum", ()), *node.get("discriminator", {}).get("mapping", ())]
    return own + choices([part for key, part in node.items() if key != "default"])


def describe_schema(found):
    schema = mbkin.json_schema()
    for name, definition in {"Mechanism": schema, **schema["$defs"]}.items():
        keys = found["schema"][name] = ["*"]
        for key, entry in definition["properties"].items():
            default = entry.get("default")
            text = "<object>" if isinstance(default, dict) else repr(default)
            keys.append(key if key in definition.get("required", ()) else f"{key}={text}")
            if allowed := sorted(set(choices(entry))):
                found["schema choices"][f"{name}.{key}"] = allowed


def raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except mbkin.MbkinError as error:
        return error
    raise AssertionError(f"{function.__name__} raised no error")


def describe_results(found, folder):
    """The columns of each table, and the attributes that only an instance shows."""
    axle, crank, bump = mbkin.example("axle_5ss"), mbkin.example("slider_crank_zou"), {"bump": [-10, 10]}
    coil = mbkin.Spring(points=("chassis.N0s", "axle.Ms"), stiffness=300)
    sprung, load = axle.model_copy(update={"forces": {"coil": coil}}), {"axle.Gs": [0, 0, 500]}
    points, springs = suspension.sample("double_wishbone"), suspension.Springs(rate=50, wheel_load=800, arb_rate=8000)
    corner, front = suspension.corner("double_wishbone", points), suspension.axle("double_wishbone", points)
    rear = suspension.axle("four_link_panhard", suspension.sample("four_link_panhard"))
    car = suspension.vehicle(front, rear, wheelbase=2400)

    results = {
        "solve": mbkin.solve(crank, {"crank_angle": mbkin.Polynomial(coefficients=[45, 10])}, time=[0, 1]),
        "compare": mbkin.compare(axle, bump, formulations=["natural", "rodrigues"]),
        "reactions": mbkin.reactions(sprung, bump, forces=load),
        "equilibrium": mbkin.equilibrium(sprung, forces=load),
        "sensitivity": mbkin.sensitivity(axle, bump, of="eta_z", wrt="chassis.T0"),
        "tolerance": mbkin.tolerance(axle, bump, tolerances={"chassis.T0": 0.5}, of="eta_z", samples=4, threads=1),
        "optimize": mbkin.optimize(axle, {"bump": 10}, targets={"delta_y": 0.1}, bounds={"chassis.T0.z": 60}),
        "propagate": mbkin.propagate(crank, {"rod.B": [-2.8, 0.2, 0.1]}),
        "link_loads": suspension.link_loads(corner, wheel_load=800, bump=[0]),
        "study": mbkin.study(
            axle, bump, vary={"chassis.T0": 5}, of=["delta_y", "axle.P"], samples=2, folder=folder, threads=1
        ),
    }
    tables = {name: result.to_dataframe() for name, result in results.items()} | {
        "compare.costs": results["compare"].costs(),
        "reactions.worst": results["reactions"].worst(),
        "sensitivity.ranking": results["sensitivity"].ranking(),
        "tolerance.summary": results["tolerance"].summary(),
        "tolerance.contributors": results["tolerance"].contributors(),
        "link_loads.worst": results["link_loads"].worst(),
        "corner.sweep": corner.sweep(bump=[0, 10]),
        "axle.sweep(bump)": front.sweep(bump=[0, 10]),
        "axle.sweep(roll)": front.sweep(roll=[0, 1]),
        "solid axle.sweep": rear.sweep(bump=[0, 10]),
        "vehicle.sweep": car.sweep(roll=[0, 1]),
        "wheel_rates(bump)": suspension.wheel_rates(front, springs, bump=[0]),
        "wheel_rates(roll)": suspension.wheel_rates(front, springs, roll=[0]),
        "ride_height": suspension.ride_height(front, springs, [800]),
    }
    for name, table in tables.items():
        found["columns"][name] = [f"index {level}" for level in table.index.names if level] + list(table.columns)

    results |= {
        "solve.screw": results["solve"].screw("rod"),
        "solve_many": mbkin.solve_many(axle, bump, designs={"chassis.T0.z": [139, 140]}, threads=1),
        "corner": corner,
        "corner.swept": corner.swept(bump=0),
        "axle": front,
        "vehicle": car,
        "ModelError": raised(mbkin.Body),
        "TravelLimitError": raised(mbkin.solve, axle, {"bump": 5000}),
        "ConflictError": raised(mbkin.solve, axle.driven_by("bump", "delta_z"), {"bump": 10}),
        "UnderdrivenError": raised(mbkin.solve, axle.driven_by()),
        "EquilibriumError": raised(mbkin.equilibrium, axle),
    }
    for name, result in results.items():
        inherited = dir(tuple) + dir(Exception)
        names = [key for key in public(dir(result)) if key not in inherited]
        found["instances"][name] = [key for key in names if not inspect.isfunction(getattr(type(result), key, None))]


def describe():
    found = defaultdict(dict)
    describe_modules(found)
    describe_commands(found)
    describe_schema(found)
    with tempfile.TemporaryDirectory() as folder:
        describe_results(found, folder)
    for section in found.keys() - CALLS:
        found[section] = {item: row for item, row in found[section].items() if row}
    return dict(found)


def split(signature):
    """The positional parameters, and the others."""
    end = next((i for i, text in enumerate(signature) if text.startswith("*")), len(signature))
    return signature[:end], [text for text in signature[end:] if text != "*"]


def signature_changes(old, new):
    """Old calls must still work: positions, names and defaults stay, and whatever is new has a default."""
    (old_positional, old_others), (new_positional, _) = split(old), split(new)
    for place, text in enumerate(old_positional):
        if not any(satisfies(other, text) for other in new_positional[place : place + 1]):
            yield f"positional parameter {place + 1} was {text}"
    for text in old_others:
        if not any(satisfies(other, text) for other in new) and not text.startswith("--"):  # a flag may become optional
            yield f"lost {text}"
    names = {text.partition("=")[0] for text in old}
    for text in new:
        if "=" not in text and not text.startswith("*") and text not in names:
            yield f"now requires {text}"


def satisfies(new, old):
    """A required parameter may gain a default."""
    return old in (new, new.partition("=")[0])


def member_changes(old, new):
    return [f"lost {text}" for text in old if text not in new]


def column_changes(old, new):
    yield from member_changes(old, new)
    if [name for name in old if name in new] != [name for name in new if name in old]:
        yield "the order has changed"


CALLS = ("signatures", "commands", "schema")
RULES = dict.fromkeys(CALLS, signature_changes) | {"columns": column_changes}


def breaks(section, old, new):
    """What a user of the `old` items would miss in the `new` ones, a line for each."""
    rule, found = RULES.get(section, member_changes), []
    for item, row in old.items():
        if item not in new:
            found.append(f"{item}: removed")
        else:
            found += [f"{item}: {change}; it is now {new[item]}" for change in rule(row, new[item])]
    return found


def as_text(description):
    """JSON with one line for each item."""
    sections = []
    for section, items in description.items():
        lines = [f"    {json.dumps(item)}: {json.dumps(row, ensure_ascii=False)}" for item, row in items.items()]
        sections.append(f'  "{section}": {{\n' + ",\n".join(lines) + "\n  }")
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    with Path(sys.argv[1]).open("x", encoding="utf-8", newline="\n") as file:
        file.write(as_text(describe()))
