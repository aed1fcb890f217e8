import protobuf from "protobufjs";
import { observe } from "./observe.mjs";

await observe((name) => {
  const type = protobuf.loadSync(`${name}.proto`).resolveAll().lookupType(`probe.${name}`);
  return {
    decode: (bytes) => type.decode(bytes),
    parse: (json) => type.fromObject(json),
    encode: (message) => type.encode(message).finish(),
    print: (message) => message.toJSON(),
    printWithOptions: (message) => type.toObject(message, { defaults: true, oneofs: true }),
    read: (message) => type.fieldsArray.map((field) => [field.name, message[field.name]]),
  };
});
