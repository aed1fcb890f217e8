"""Compiles schemas with the protoc given and loads them as generated code would, or prints what they then do.

Generated code itself refuses any runtime that is older than its protoc.
"""

import json
import subprocess
import sys
from pathlib import Path

from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory, text_format

if sys.argv[1] != "observe":
    subprocess.run([*sys.argv[1:], "--include_imports", "--descriptor_set_out=gen/set.binpb"], check=True)

pool = descriptor_pool.DescriptorPool()
for file in descriptor_pb2.FileDescriptorSet.FromString(Path("gen/set.binpb").read_bytes()).file:
    if file.syntax == "editions":
        # The code that any protoc generates for an edition starts with this import.
        from google.protobuf import runtime_version  # noqa: F401
    pool.AddSerializedFile(file.SerializeToString())


def attempt(action):
    try:
        return action()
    except Exception:
        return "fails"


def read(message):
    return [
        [repr(getattr(message, name)), attempt(lambda: message.HasField(name)), attempt(lambda: message.WhichOneof("_" + name))]
        for name in sorted(message.DESCRIPTOR.fields_by_name)
    ]


def observe(probe):
    kind = message_factory.GetMessageClass(pool.FindMessageTypeByName("probe." + probe["name"]))
    messages = [attempt(lambda: kind.FromString(bytes.fromhex(text))) for text in probe["bytes"]]
    messages += [attempt(lambda: json_format.Parse(text, kind())) for text in probe["json"]]
    channels = {
        "wire": lambda message: message.SerializeToString().hex(),
        "text": text_format.MessageToString,
        "json": json_format.MessageToDict,
        "api": read,
        "option": lambda message: json_format.MessageToDict(message, always_print_fields_with_no_presence=True),
    }
    return {channel: [attempt(lambda: show(message)) for message in messages] for channel, show in channels.items()}


if sys.argv[1] == "observe":
    print(json.dumps({probe["name"]: observe(probe) for probe in json.loads(Path("probes.json").read_text())}, default=repr))
