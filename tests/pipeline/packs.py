"""Packs as someone else might make them."""

import hashlib
import json
import zipfile


def repacked(source, target, changes, version=2):
    """With a manifest that fits. `changes` has the new text of members, or None to drop them."""
    with zipfile.ZipFile(source) as old:
        members = {name: old.read(name).decode() for name in old.namelist()} | changes
    members = {name: text.encode() for name, text in members.items() if text is not None}
    if "manifest.json" not in changes:
        checksums = {name: hashlib.sha256(text).hexdigest() for name, text in members.items()}
        members["manifest.json"] = json.dumps({"format": version, "sha256": checksums})
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in members.items():
            new.writestr(name, content)
