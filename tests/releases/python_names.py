"""Lists what provisioning scripts and health plugins can import, with each function's parameters.

As a program, its argument is the folder of the scripts' modules. It is also a plugin, which reports what its host has.
"""

import collections
import dis
import importlib
import inspect
import json
import pathlib
import sys
import types

PACKAGES = ("daemon_lib", "pvcworkerd", "pvcapid", "pvchealthd", "pvcnoded")


def parameters(function):
    words = []
    for place, one in enumerate(inspect.signature(function).parameters.values(), 1):
        words.append(f"{place}:{one.name}")
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            words.append(f"!{one.name}")
    return words


def describe_class(table, subject, cls):
    methods = {name: one for name, one in vars(cls).items() if inspect.isfunction(one)}
    steps = dis.get_instructions(methods["__init__"]) if "__init__" in methods else []
    table[subject] = [step.argval for step in steps if step.opname == "STORE_ATTR"]
    for name, method in methods.items():
        if name == "__init__" or not name.startswith("_"):
            table[f"{subject}.{name}()"] = parameters(method)


def describe(user, modules):
    table = {}
    for module in modules:
        for name, value in vars(module).items():
            subject = f"{user} {module.__name__}.{name}"
            if name.startswith("_") or name == "job" or inspect.ismodule(value):
                continue
            if inspect.isclass(value):
                describe_class(table, subject, value)
            elif not inspect.isfunction(value):
                table[subject] = []
            elif value.__module__ == module.__name__:
                table[f"{subject}()"] = parameters(value)
    return table


if __name__ == "__main__":
    folder = pathlib.Path(sys.argv[1])
    sys.path.insert(0, str(folder))
    # The real one talks to a worker.
    channel = sys.modules["channel"] = types.ModuleType("channel")
    channel.job = {"settings": collections.defaultdict(str), "cpu": "default"}
    channel.ask = lambda: None
    channel.ProvisioningError = type("ProvisioningError", (Exception,), {})
    names = [f"{path.parent.name}.{path.stem}" for path in sorted(folder.glob("*/*.py")) if path.parent.name in PACKAGES]
    print(json.dumps(describe("script", map(importlib.import_module, names))))
else:
    from pvchealthd.objects.MonitoringInstance import MonitoringPlugin

    class MonitoringPluginScript(MonitoringPlugin):
        def run(self, coordinator_state=None):
            table = describe("plugin", [one for name, one in sys.modules.items() if name.startswith(PACKAGES)])
            describe_class(table, "plugin logger", type(self.logger))
            table["plugin this_node"] = list(vars(self.this_node))
            self.plugin_result.set_data(table)
            return self.plugin_result
