import * as runtime from "@bufbuild/protobuf";
import { declarations, observe } from "./observe.mjs";

await observe(async (name) => {
  const module = await import(`./gen/${name}_pb.js`);
  const schema = module[`${name}Schema`];
  return {
    decode: (bytes) => runtime.fromBinary(schema, bytes),
    parse: (json) => runtime.fromJson(schema, json),
    encode: (message) => runtime.toBinary(schema, message),
    print: (message) => runtime.toJson(schema, message),
    printWithOptions: (message) => runtime.toJson(schema, message, { alwaysEmitImplicit: true }),
    read: (message) => schema.members.map((member) => [member.localName, message[member.localName]]),
    declarations: declarations(`gen/${name}_pb.d.ts`, `type ${name} =`),
  };
});
