import { appendFileSync } from "node:fs";
import loader from "@grpc/proto-loader";
import { observe } from "./observe.mjs";

// The loader converts messages only for a method. What it gives a program is a plain object, which counts as API.
await observe((name) => {
  appendFileSync(`${name}.proto`, `service Echo { rpc Send(${name}) returns (${name}); }\n`);
  const method = (options) => loader.loadSync(`${name}.proto`, options)["probe.Echo"].Send;
  const [plain, filling] = [method({}), method({ defaults: true, oneofs: true })];
  return {
    decode: (bytes) => plain.requestDeserialize(bytes),
    parse: (json) => json,
    encode: (message) => plain.requestSerialize(message),
    print: () => null,
    printWithOptions: (message) => filling.requestDeserialize(plain.requestSerialize(message)),
    read: (message) => message,
  };
});
