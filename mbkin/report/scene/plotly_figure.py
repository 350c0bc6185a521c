"""A scene as an ordinary plotly figure, moved by plotly's own frames and slider."""

import numpy as np

from mbkin.report.scene.scene import Layer, Scene
from mbkin.report.style import Json
from mbkin.report.text import plain

_AT_ONCE = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}
_PLAYING = _AT_ONCE | {"frame": {"duration": 60, "redraw": True}, "fromcurrent": True}


def _placed(scene: Scene, layer: Layer, pose: int) -> Json:
    return {"type": "mesh3d", **dict(zip("xyz", scene.vertices(layer, pose).T, strict=True))}


def _buttons(buttons: list[Json], **place: object) -> Json:
    return {"type": "buttons", "direction": "right", "showactive": False, "xanchor": "left", "buttons": buttons} | place


def _slider(scene: Scene) -> Json:
    places = [(across, down) for down in scene.down for across in scene.across]
    steps = []
    for pose, (place, warning) in enumerate(zip(places, scene.warnings(), strict=True)):
        values = (axis.at(i) for axis, i in zip(scene.sweep.axes, place, strict=False))
        label = ", ".join(filter(None, [*values, warning]))
        steps.append({"method": "animate", "label": plain(label), "args": [[str(pose)], _AT_ONCE]})
    look = {"font": {"color": "rgba(0,0,0,0)"}, "currentvalue": {"font": {"color": "#1c2733"}}, "ticklen": 0}
    return {"steps": steps, "active": scene.start, "x": 0.2, "len": 0.8, "y": 0, "minorticklen": 0, **look}


def figure_of(scene: Scene) -> Json:
    labels, layout = np.array([*scene.labels], dtype=object), scene.layout()
    data = [
        layer.look
        | _placed(scene, layer, scene.start)
        | dict(zip("ijk", layer.triangles.T, strict=True))
        | {"hovertext": labels[layer.labels]}
        for layer in scene.layers
    ]
    views = [
        {"label": name, "method": "relayout", "args": [{f"scene.{k}": v for k, v in scene.box.settings(view).items()}]}
        for name, view in scene.box.views().items()
    ]
    layout |= {"height": 600, "uirevision": "kept", "updatemenus": [_buttons(views, x=0, y=1, yanchor="bottom")]}
    if len(scene.rows) == 1:
        return {"data": data + scene.paths, "layout": layout}
    play = {"label": "Play", "method": "animate", "args": [None, _PLAYING]}
    pause = {"label": "Pause", "method": "animate", "args": [[None], _AT_ONCE]}
    layout["updatemenus"].append(_buttons([play, pause], x=0, y=-0.03))
    moving = [index for index, layer in enumerate(scene.layers) if layer.carriers.any()]
    frames = [
        {"name": str(pose), "traces": moving, "data": [_placed(scene, scene.layers[i], pose) for i in moving]}
        for pose in range(len(scene.rows))
    ]
    return {"data": data + scene.paths, "layout": layout | {"sliders": [_slider(scene)]}, "frames": frames}
