"""Prints what nanopb generated. Its C encoder follows the table in each header, so that table stands for the wire."""

import json
import re
from pathlib import Path


def observe(name):
    header = Path(f"gen/{name}.pb.h").read_text()
    members = re.findall(r"^typedef struct .*?^}", header, re.MULTILINE | re.DOTALL)
    table = re.findall(r"^X\(.*|^#define \w+_DEFAULT .*", header, re.MULTILINE)
    return {"wire": sorted(table), "api": sorted(members)}


print(json.dumps({probe["name"]: observe(probe["name"]) for probe in json.loads(Path("probes.json").read_text())}))
