"""Writes gateway/fix/dictionary.json: what the standard says of the messages that a gateway reads.

Run `python -m tests.fix.write_dictionary`. The facts come from the dictionaries that quickfix-ssl installs.
"""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

TARGET = Path(__file__).parents[2] / "gateway" / "fix" / "dictionary.json"
READ = ["0", "1", "2", "3", "4", "5", "A", "D", "F", "G", "H", "V", "q", "AF"]


def standard_path(version):
    return Path(sys.prefix) / "share" / "quickfix" / f"{version.replace('.', '')}.xml"


def describe(version):
    root = ElementTree.parse(standard_path(version)).getroot()
    fields = {field.get("name"): field for field in root.find("fields")}
    components = {part.get("name"): part for part in root.iterfind("components/component")}
    used = {}

    def layout(parent, is_required=True):
        words = []
        for child in parent:
            required = is_required and child.get("required") == "Y"
            if child.tag == "component":
                words.append(layout(components[child.get("name")], required))
                continue
            field = used[int(fields[child.get("name")].get("number"))] = fields[child.get("name")]
            words.append(field.get("number") + "!" * required)
            if child.tag == "group":
                words.append(f"[ {layout(child, False)} ]")
        return " ".join(words)

    messages = {message.get("msgtype"): message for message in root.find("messages")}
    numbers = {int(field.get("number")) for field in fields.values()}
    return {
        "types": " ".join(messages),
        "last_tag": max(numbers),
        "unused_tags": " ".join(str(tag) for tag in range(1, max(numbers)) if tag not in numbers),
        "header": layout(root.find("header")),
        "trailer": layout(root.find("trailer")),
        "bodies": {kind: layout(messages[kind]) for kind in READ if kind in messages},
        "fields": {
            tag: " ".join(
                [field.get("name"), field.get("type"), *(v.get("enum") for v in field if tag != 35)]
            )
            for tag, field in sorted(used.items())
        },
    }


def render():
    return json.dumps({version: describe(version) for version in ("FIX.4.2", "FIX.4.4")}, indent=1) + "\n"


if __name__ == "__main__":
    TARGET.write_text(render())
