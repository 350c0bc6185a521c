"""The editor's page. Every name is set as text, never as markup."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from mbkin.editor.editable import EditableSuspension, samples
from mbkin.editor.picture import step_of, takes_loads
from mbkin.editor.state import Editor, outputs_of
from mbkin.editor.workbench import Workbench
from mbkin.errors import MbkinError
from mbkin.metrics.compliance import TESTS
from mbkin.suspension.export import KEEP_COMPLIANCE

_LIBRARIES = ui.scene, ui.echart  # importing these serves three.js and ECharts
_STYLE = Path(__file__).with_name("static") / "editor.css"
_FLAT, _FIELD = "flat dense no-caps", "dense outlined options-dense"


class SceneView(ui.element, component="static/view.js"): ...


class Charts(ui.element, component="static/charts.js"): ...


class PointTable(ui.element, component="static/table.js"): ...


class Site:
    """Until a file or a sample is open, it offers the samples."""

    def __init__(self, editor: Editor | None) -> None:
        self.bench = Workbench(editor) if editor else None

    async def open_page(self) -> None:
        ui.add_css(_STYLE)
        ui.colors(primary="#1f6fb5")
        if self.bench is None:
            return self._offer_samples()
        page, client = Page(self.bench), ui.context.client
        await client.connected(timeout=120)
        self.bench.pages.append(page)
        client.on_delete(partial(self.bench.pages.remove, page))
        await self.bench.apply()

    def _offer_samples(self) -> None:
        def choose(name: str) -> None:
            self.bench = self.bench or Workbench(Editor(samples()[name](), name))
            ui.navigate.reload()

        with ui.element().classes("samples"):
            ui.label("Choose a sample to edit").classes("title")
            ui.label("For a file of your own, run: mbkin edit FILE")
            with ui.row():
                for name in samples():
                    ui.button(name.replace("_", " "), on_click=partial(choose, name)).props("outline no-caps")


class Page:
    def __init__(self, bench: Workbench) -> None:
        self.bench, self.editor, self._shape = bench, bench.editor, ""
        self._shown: list[tuple[Any, Callable[[], Any]]] = []  # each control, with what it should show
        ui.page_title(f"{self.editor.title} - mbkin")
        self.reach = 20 * step_of(self.editor.subject.mechanism)
        with ui.element().classes("editor"):
            self._header()
            with ui.element().classes("panel left"):
                self._tabs()
            with ui.element().classes("panel middle"):
                self.view = (
                    SceneView().on("move", self._drag).on("go", lambda event: self._do(self.editor.go, event.args))
                )
                self.sliders = ui.element().classes("sliders")
            with ui.element().classes("panel right"):
                self.choices = ui.element().classes("choices")
                self.charts = Charts()

    async def _do(self, change: Callable[..., object], *args: Any, **keys: Any) -> None:
        await self.bench.apply(partial(change, *args, **keys))

    def _bind_to_view(self, control: Any, name: str, props: str = _FIELD) -> None:
        """Make a control show and change a field of the View."""

        async def change() -> None:
            if control.value != getattr(self.editor.view, name):
                await self._do(self.editor.show, **{name: control.value})

        self._shown.append((control.props(props).on_value_change(change), lambda: getattr(self.editor.view, name)))

    def _header(self) -> None:
        with ui.element().classes("header"):
            ui.label(self.editor.title).classes("title")
            self.state = ui.label().classes("state")
            ui.space()
            self.undo = ui.button("Undo", icon="undo", on_click=lambda: self._do(self.editor.go, -1)).props(_FLAT)
            self.redo = ui.button("Redo", icon="redo", on_click=lambda: self._do(self.editor.go, 1)).props(_FLAT)
            ui.button("Pin as baseline", icon="push_pin", on_click=lambda: self._do(self.editor.pin)).props(_FLAT)
            ui.button("Unpin", on_click=lambda: self._do(self.editor.pin, False)).props(_FLAT)
            ui.button("Save", icon="save", on_click=self._save_dialog().open).props("unelevated dense no-caps")

    def _tabs(self) -> None:
        with ui.tabs().props("dense no-caps") as tabs:
            for name in ("Points", "Settings", "Targets"):
                ui.tab(name)
        with ui.tab_panels(tabs, value="Points", animated=False):
            with ui.tab_panel("Points"):
                self.options = ui.element().classes("options")
                self.table = PointTable().on("enter", lambda event: self._do(self.editor.paste, *event.args["cell"]))
                self.table.on("free", self._free)
                mechanism = self.editor.subject.mechanism
                axes = f" Axes: {mechanism.vehicle.axes}." * bool(mechanism.wheels)
                ui.label(f"Unit: {mechanism.units.length}.{axes} A tick frees it for the optimiser.").classes("note")
            self.settings = ui.tab_panel("Settings")
            with ui.tab_panel("Targets"):
                self._target_form()

    async def _free(self, event: GenericEventArguments) -> None:
        await self._do(self.editor.set_free, event.args["path"], self.reach if event.args["isFree"] else None)

    def _target_form(self) -> None:
        self.targets = ui.element().classes("targets")
        output = self.target_output = ui.select([], label="A new target for", with_input=True).props(_FIELD)
        with ui.element().classes("pairs"):
            numbers = {name: ui.number(name).props(_FIELD) for name in ("value", "tolerance", "low", "high")}
        is_over = ui.checkbox("Over the sweep, and not only at this pose").props("dense")

        async def add() -> None:
            target = {"output": output.value or ""} | {key: own.value for key, own in numbers.items()}
            name = f"{output.value} {'over ' + self.editor.view.axis if is_over.value else 'at this pose'}"
            while name in self.editor.step.targets:
                name += "'"
            await self._do(self.editor.set_target, name, target, is_over.value)

        ui.button("Add target", on_click=add).props("outline dense no-caps")
        ui.separator()
        ui.number("Newly ticked coordinates may move by ±").props(_FIELD).bind_value(self, "reach")
        with ui.row():
            self.start = ui.button("Meet the targets", on_click=self.bench.optimize).props("unelevated dense no-caps")
            self.stop = ui.button("Stop", on_click=self.bench.stop).props("outline dense no-caps")
        self.progress = ui.label().classes("note")
        self.stop.set_enabled(self.bench.is_searching)

    def _save_dialog(self) -> ui.dialog:
        editor = self.editor
        is_table = isinstance(editor.subject, EditableSuspension)

        async def save(overwrite: bool) -> None:
            try:
                path = await self.bench.run(partial(editor.save, name.value, overwrite))
            except FileExistsError as error:
                lost = " It is the file that you opened: only what is shown here would be in it, in the axes shown."
                said.text = f"{error} exists." + lost * bool(editor.path and editor.path.samefile(str(error)))
                replace.set_visibility(True)
            except (MbkinError, OSError, ValueError) as error:
                said.text = str(error)
            else:
                dialog.close()
                forget()
                is_partial = editor.step.subject.mechanism.is_compliant and path.suffix.lower() in (".csv", ".xlsx")
                editor.notice = f"Wrote {path}." + f" {KEEP_COMPLIANCE}" * is_partial
                self.show("controls", None)

        def forget() -> None:
            said.text, replace.visible = "", False

        with ui.dialog() as dialog, ui.card().classes("save"):
            name = ui.input(
                "File", value=f"{Path(editor.title).stem}_edited.{'csv' if is_table else 'yaml'}", on_change=forget
            )
            kinds = "The model is .yaml, the report .html, and the targets .targets.yaml."
            ui.label("Hardpoints are .csv or .xlsx. " * is_table + kinds).classes("note")
            said = ui.label().classes("problem")
            with ui.row():
                ui.button("Write", on_click=lambda: save(False)).props("unelevated no-caps")
                replace = ui.button("Replace it", color="negative", on_click=lambda: save(True)).props(
                    "unelevated no-caps"
                )
                ui.button("Cancel", on_click=dialog.close).props("flat no-caps")
        forget()
        return dialog

    async def _drag(self, event: GenericEventArguments) -> None:
        editor, (point, shift, is_final) = self.editor, (event.args[key] for key in ("name", "shift", "isFinal"))

        def change() -> None:
            try:
                editor.drag(point, shift)
            finally:
                if is_final:  # at the last place that was possible
                    editor.drop()

        try:
            await self.bench.apply(change, is_final)
        finally:
            self.view.run_method("answered")

    def _controls(self) -> None:
        """Update the controls, and rebuild them if their set has changed. A refused value is reset."""
        editor, subject = self.editor, self.editor.subject
        self.undo.enabled, self.redo.enabled = editor.index > 0, editor.index < len(editor.history) - 1
        self.state.text = f"{'' if editor.is_saved else 'Not saved.'} {editor.notice}"
        shape = repr((subject.settings(), subject.parts(), editor.view.ranges, editor.view.axis))
        if self._shape != shape:
            self._shape, self._shown = shape, []
            self._build_controls()
        for control, value in self._shown:
            control.value = value()

    def _build_controls(self) -> None:
        subject, outputs = self.editor.subject, outputs_of(self.editor.subject.mechanism)
        self.target_output.set_options(outputs)
        with self.options.clear():
            if len(subject.mechanism.wheels) > 1:
                self._bind_to_view(ui.checkbox("Mirror the sides"), "linked", "dense")
            if not subject.mechanism.is_compliant:
                self._bind_to_view(ui.select(subject.parts(), label="Hold the lengths of", multiple=True), "held")
            elif takes_loads(subject.mechanism):
                with ui.element().classes("pairs"):
                    self._bind_to_view(ui.select([*TESTS], label="Deflect by", clearable=True), "load")
                    self._bind_to_view(ui.number("magnified by"), "magnification")
        with self.choices.clear():
            self._bind_to_view(ui.select(outputs, label="Curves", multiple=True), "outputs")
            self._bind_to_view(ui.select(outputs, label="Arrows for", clearable=True), "arrows")
        with self.settings.clear():
            for name, value in subject.settings().items():
                self._setting(name, value)
            for note in subject.notes:
                ui.label(note).classes("note")
        with self.sliders.clear():
            for name, slider in subject.sliders().items():
                self._slider(name, slider.unit, slider.rest)

    def _setting(self, name: str, value: Any) -> None:
        label = name.replace("_", " ") if "." not in name else name
        if isinstance(value, bool):
            box = ui.checkbox(label, value=value).props("dense")
            self._shown.append(
                (box.on("update:model-value", lambda: self._do(self.editor.set, name, not value)), lambda: value)
            )
            return
        text = value if isinstance(value, str) else "" if value is None else f"{value:.10g}"
        own = ui.input(label, value=text).props(_FIELD)
        self._shown.append(
            (own.on("change", lambda: self._do(self.editor.set, name, own.value.strip() or None)), lambda: text)
        )

    def _slider(self, name: str, unit: str, rest: float) -> None:
        editor, (low, high) = self.editor, self.editor.view.ranges[name]

        def pose(value: float) -> None:
            editor.show(pose=editor.view.pose | {name: value})

        async def set_range() -> None:
            if first.value is not None and last.value is not None:
                await self._do(editor.show, ranges=editor.view.ranges | {name: [first.value, last.value]})

        async def reset() -> None:
            slider.value = rest
            await self._do(pose, rest)

        sweep = ui.button(f"{name} [{unit}]", on_click=lambda: self._do(editor.show, axis=name))
        sweep.props(f"dense no-caps {'unelevated' if name == editor.view.axis else 'flat'}").tooltip(
            "Draw the curves along this"
        )
        first = ui.number(value=low).props("dense borderless").on("change", set_range)
        slider = ui.slider(
            min=low, max=high, step=float(f"{(high - low) / 200:.1g}"), value=editor.view.pose[name]
        ).props("dense label")
        slider.on("update:model-value", lambda event: self.bench.apply(partial(pose, event.args), False), throttle=0.03)
        slider.on("change", lambda event: self._do(pose, event.args))
        last = ui.number(value=high).props("dense borderless").on("change", set_range)
        ui.button(icon="restart_alt", on_click=reset).props(_FLAT).tooltip("As drawn")
        self._shown += [(first, lambda: low), (last, lambda: high), (slider, lambda: editor.view.pose[name])]

    def _targets(self, data: dict[str, Any]) -> None:
        with self.targets.clear():
            ui.label(data.get("caption", "")).classes("problem")
            for name in self.editor.step.targets:
                wanted, is_met, miss, unit = data.get("targets", {}).get(name, ("", False, float("nan"), ""))
                verdict = "met" if is_met else f"missed by {miss:.3g} {unit}" if miss > 0 else "no value"
                with ui.row().classes("met" if is_met else "missed"):
                    ui.label(f"{name}: {wanted}, {verdict}")
                    ui.button(icon="close", on_click=partial(self._do, self.editor.set_target, name, None)).props(_FLAT)

    def show(self, part: str, data: Any) -> None:
        if part == "controls":
            self._controls()
        elif part == "targets":
            self._targets(data)
        elif part == "progress":
            self.progress.text = data
            self.stop.enabled = self.bench.is_searching
            self.start.enabled = not self.bench.is_searching
        else:
            self.view.run_method("announce", part, data)
