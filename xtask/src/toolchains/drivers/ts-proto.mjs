import { declarations, observe } from "./observe.mjs";

await observe(async (name) => {
  const module = await import(`./gen/${name}.ts`);
  const type = module[name] ?? module.default[name];
  return {
    decode: (bytes) => type.decode(bytes),
    parse: (json) => type.fromJSON(json),
    encode: (message) => type.encode(message).finish(),
    print: (message) => type.toJSON(message),
    read: (message) => message,
    declarations: declarations(`gen/${name}.ts`, `export interface ${name} `),
  };
});
