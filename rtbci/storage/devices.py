"""Amplifier presets: the TOML files in `devices/`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

import tomli_w
from pydantic import Field, model_validator

from rtbci.core.errors import InputError
from rtbci.core.labels import microvolts_per
from rtbci.dsp.triggers import TriggerRule
from rtbci.storage.atomic import replace_file
from rtbci.storage.home import checked_name, home_folder
from rtbci.storage.reading import Reading
from rtbci.storage.toml_files import Section, TomlFile, find_named, load, named_files


class Triggers(Section):
    mask: int = Field(default=0xFFFF, gt=0, lt=2**53)
    inverted: bool = False
    learn_idle: bool = False
    repeat_within: float = Field(default=0.0, ge=0, le=2)


class Device(TomlFile):
    description: str = ""
    adapter: Literal["lsl", "biosemi", "usbamp", "brainflow", "mindset"]
    streams: tuple[str, ...] = ()  # patterns for the LSL stream's name
    board: str | None = None  # BrainFlow's name for it
    connection: dict[str, str | int] = Field(default_factory=dict)
    rate: float | None = Field(default=None, gt=0)  # for files that do not say
    unit: str | None = None
    reference: tuple[str, ...] | None = None
    band: tuple[float, float] | None = None
    rails: tuple[float, float] | None = None
    cms_in_range: Literal[0, 1] = 0  # BioSemi's status bit 20, whose sense is disputed
    triggers: Triggers = Triggers()
    channels: dict[str, str] = Field(default_factory=dict)  # its label = the 10-20 name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.adapter == "brainflow" and not self.board:
            raise ValueError('The brainflow adapter needs a board, as in board = "cyton"')
        if self.adapter in ("lsl", "biosemi", "usbamp") and not self.streams:
            raise ValueError('An LSL adapter needs its stream\'s name, as in streams = ["MyAmp*"]')
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise ValueError(f"unit must be V, mV, uV or nV; got {self.unit!r}")
        for key, limits in (("band", self.band), ("rails", self.rails)):
            if limits and limits[0] >= limits[1]:
                raise ValueError(f"{key} must give the lower limit first")
        return self

    def reading(self, own: Reading) -> Reading:
        """The user's own choices, with the preset filling in what they leave open."""
        return replace(
            own,
            cap=own.cap or self.channels,
            unit=own.unit or self.unit,
            rate=own.rate or self.rate,
            board=own.board or self.board,
            reference=self.reference if own.reference is None else own.reference,
            triggers=TriggerRule(**self.triggers.model_dump()),
            band=own.band or self.band,
            rails=own.rails or self.rails,
        )


def load_device(name: str, home: str | os.PathLike[str] | None = None) -> Device:
    return load(Device, find_named("devices", name, home))


def save_device(name: str, device: Device, home: str | os.PathLike[str] | None = None) -> Path:
    """Add a preset to the home's. One that is there is never replaced."""
    name = checked_name(name, "preset's name")
    if name.casefold() in ("sim", *map(str.casefold, named_files("devices", home))):
        raise InputError(f"There is already a source called {name}. Choose another name.")
    values = {"format_version": device.format_version} | device.model_dump(exclude_defaults=True)
    path = home_folder(home) / "devices" / f"{name}.toml"
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, tomli_w.dumps(values).encode())
    return path
