// Prints what a JavaScript tool makes of the probes. `load` gives the tool's functions for one probe.
import { readFileSync } from "node:fs";

function attempt(action) {
  try {
    return action();
  } catch {
    return "fails";
  }
}

const sorted = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b))) : value;

export async function observe(load) {
  const observed = {};
  for (const probe of JSON.parse(readFileSync("probes.json"))) {
    const tool = await load(probe.name);
    const readers = [
      ...probe.bytes.map((hex) => () => tool.decode(Buffer.from(hex, "hex"))),
      ...probe.json.map((text) => () => tool.parse(JSON.parse(text))),
    ];
    const each = (show) => readers.map((read) => attempt(() => show(read())));
    observed[probe.name] = {
      wire: each((message) => Buffer.from(tool.encode(message)).toString("hex")),
      json: each((message) => tool.print(message)),
      api: [tool.declarations, each((message) => tool.read?.(message))],
      option: each((message) => tool.printWithOptions?.(message)),
    };
  }
  console.log(JSON.stringify(observed, sorted));
}

// The lines of the first block of a generated file that `start` opens, without comments.
export function declarations(path, start) {
  const text = readFileSync(path, "utf8").replace(/\/\*[^]*?\*\//g, "");
  const block = text.slice(text.search(start));
  return block.slice(0, block.search(/^}/m)).replace(/\s+/g, " ");
}
