"""Small files in the Open Board Format, as other programs write them."""

import io
import json
import zipfile

from PIL import Image

DRAWING = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 30"><circle r="9"/></svg>'


def picture(colour="red", size=(8, 6), kind="PNG", mode="RGB", **options):
    Image.new(mode, size, colour).save(made := io.BytesIO(), kind, **options)
    return made.getvalue()


def board(*buttons, **fields):
    """Its buttons stand in one row. A text is a button with that label."""
    buttons = [{"label": each} if isinstance(each, str) else each for each in buttons]
    buttons = [{"id": number} | each for number, each in enumerate(buttons)]
    grid = {"rows": 1, "columns": len(buttons), "order": [[each["id"] for each in buttons]]}
    return {"format": "open-board-0.1", "buttons": buttons, "grid": grid} | fields


def saved(path, content):
    """`content` is a board for an .obf file, and files by their names for an .obz file."""
    if path.suffix == ".obf":
        path.write_text(json.dumps(content), encoding="utf-8")
        return path
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in content.items():
            archive.writestr(name, each if isinstance(each, bytes) else json.dumps(each))
    return path


def labels(page):
    return [[key and key.label for key in row] for row in page.rows]
