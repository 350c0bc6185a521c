"""Which labels are settings, and of what."""

import re
from functools import lru_cache

from mbkin.suspension.entries import LENGTH_SETTINGS
from mbkin.suspension.names import ANYWHERE, Place, place_named, unit_named
from mbkin.suspension.recognition.vocabulary import label_words, meaning_of

TEXTS = (
    *("layout", "damper_on", "spring_on", "arb_on", "third_on"),
    *("torsion_bar_on", "force_unit", "watt_on", "release", "position"),
)
SCALED_ANGLES = {"toe_out": ("toe", -1.0), "total_toe": ("toe", 0.5), "negative_camber": ("camber", -1.0)}
# These default to zero, so ignoring a mistyped one would give wrong metrics, where any other gives blank ones.
ANGLES = ("camber", "toe", "pinion_angle", *SCALED_ANGLES)
SHARES = ("brake_bias", "drive_bias")
_OF_WHEEL = ("wheel_offset", "rim_diameter", "section_width", "aspect_ratio", "tyre_size")
_NAMES = {"units", "axes", "angle_unit", "loaded_radius", *TEXTS, *LENGTH_SETTINGS, *ANGLES, *SHARES, *_OF_WHEEL}
_ANGLE_UNITS = {
    "deg": "deg",
    "degree": "deg",
    "degrees": "deg",
    "°": "deg",
    "rad": "rad",
    "radian": "rad",
    "radians": "rad",
    "%": "%",
    **dict.fromkeys(("min", "minutes", "arcmin", "'", "′"), "min"),
}
_FILLERS = ("static", "initial", "properties", "setup", "config", "vehicle")
_SPELLINGS = {
    "units": "unit length_unit length_units",
    "tyre_radius": "wheel_radius rolling_radius tyre_rolling_radius",
    "loaded_radius": "tyre_loaded_radius loaded_tyre_radius",
    "angle_unit": "angle_units",
    "total_toe": "total_toe_in toe_total",
    "damper_on": "pushrod_on pullrod_on",
    "cg_height": "cog_height center_of_gravity_height centre_of_gravity_height c_of_g_height",
    "camber": "wheel_camber a_camber",
    "toe": "toe_in wheel_toe a_toe",
    "wheelbase": "wheel_base",
    "position": "axle_position",
    "brake_bias": "brake_balance braking_on_axle breaking_on_axle",
    "drive_bias": "drive_on_axle",
    "rack_per_turn": "rack_travel_per_rev rack_travel_per_turn",
    "wheel_offset": "rim_offset",
    "rim_diameter": "tyre_rim_diameter",
    "section_width": "tyre_section_width",
    "aspect_ratio": "tyre_aspect_ratio",
}
_OTHER_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_CARRIED = (
    ({"heave"}, "third_on"),
    ({"arb", "drop"}, "arb_on"),
    ({"push", "rod", "damper"}, "damper_on"),
    ({"spring"}, "spring_on"),
)
_SAYS_WHERE = re.compile(r"\b(on|to|attach\w*|mount\w*|location|carrier|host|body|pickup)\b")
_BODIES = {"upper", "lower", "wishbone", "arm", "upright", "hub", "link", "axle", "rocker", "strut"}
_METRIC_TYRE = re.compile(r"P?(\d{3})\s*/\s*(\d\d)\s*[-Z]?R?\s*(\d\d)(\s.*)?", re.IGNORECASE)
_INCH_TYRE = re.compile(r"(\d\d(?:\.\d+)?)\s*[x×]\s*\d\d?(?:\.\d+)?(\s*[-R]\s*\d\d)?", re.IGNORECASE)


def unit_of(text: str) -> str | None:
    return unit_named(text) or _ANGLE_UNITS.get(text.strip(" ()[]").casefold())


@lru_cache(maxsize=256)  # a row's label is asked about several times
def setting_named(label: str) -> tuple[str | None, Place, str | None]:
    """The setting that a label names, if any, with the place and the unit that it names too."""
    parts = ["tyre" if word == "tire" else word for word in label_words(label) if word not in _FILLERS]
    unit = "%" if "%" in label else None
    is_toe_in = parts[-2:] == ["toe", "in"] and not re.search(r"[(\[]\s*in\b", label.casefold())  # or toe in inches
    if len(parts) > 1 and not is_toe_in and (unit := unit_of(parts[-1]) or unit) not in (None, "%"):
        parts.pop()
    places = [place for word in parts if (place := place_named(word))]
    name = "_".join(word for word in parts if not place_named(word))
    name = _OTHER_NAMES.get(name, name if name == "pinion_angle" else name.removesuffix("_angle"))
    place = places[0].within(places[-1]) if places else ANYWHERE
    return (name if name in _NAMES else None), place, unit


def is_setting(label: str) -> bool:
    return setting_named(label)[0] is not None


def carrier_setting(label: str, value: str) -> str | None:
    """The setting that says what carries a part, for a label such as `pushrod_attach` with a body as its value."""
    text = " ".join(label_words(label))
    terms, body = meaning_of(text).terms, meaning_of(value)
    if not _SAYS_WHERE.search(text) or not body.terms & _BODIES or body.has_unknown_word or "inner" in terms:
        return None
    name = next((name for parts, name in _CARRIED if terms & parts), "damper_on" if "actuation" in text else None)
    return None if name == "damper_on" and "rocker" in body.terms else name  # a rocker's damper is always on it


def tyre_radius(size: str) -> tuple[float, str] | None:
    """The unloaded radius and its unit, from a size such as 205/55R16 or 20.5x7-13."""
    if found := _METRIC_TYRE.fullmatch(size):
        return 12.7 * int(found[3]) + int(found[1]) * int(found[2]) / 100, "mm"
    return (float(found[1]) / 2, "in") if (found := _INCH_TYRE.fullmatch(size)) else None
