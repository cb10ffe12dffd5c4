"""`rtbci devices`."""

from dataclasses import asdict

from rtbci.cli import console, options
from rtbci.core.errors import InputError
from rtbci.core.libraries import require_lsl


def devices(
    lsl_scope: options.LslScope = None, home: options.Home = None, json: options.Json = False
) -> None:
    """List the amplifier presets, and the LSL streams that are running."""
    from rtbci.sources.survey import live_streams, presets

    lines = ["Presets, for --source NAME"]
    for name, device in presets(home).items():
        if isinstance(device, InputError):
            console.say(f"Warning: {device}")
        elif json:
            facts = {"name": name, "adapter": device.adapter, "description": device.description}
            console.show_json({"event": "preset", **facts})
        else:
            lines.append(f"  {name:<16}  {device.description}")
    lines += ["  Also brainflow:BOARD, lsl:NAME, a file's path, and sim.", "", "LSL streams"]
    try:
        require_lsl()
    except InputError as error:
        console.say(f"Warning: {error}")
        streams = []
    else:
        streams = live_streams(lsl_scope, home)
    for stream in streams:
        if json:
            console.show_json({"event": "stream", **asdict(stream)})
        what, use = "markers", ""
        if stream.is_signal:
            what = f"{stream.channels} channels at {stream.rate:g} Hz"
            use = f": --source {' or '.join(stream.presets) or f'lsl:{stream.name}'}"
        lines.append(f"  {stream.name} ({what}, id {stream.source_id}, on {stream.host}){use}")
    if not streams:
        lines.append("  None. For another computer's, add --lsl-scope link.")
    if not json:
        console.show("\n".join(map(console.one_line, lines)))
