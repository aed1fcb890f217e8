#!/usr/bin/env node
// Runs the protolift binary from the package for this platform, and ends as that did.
"use strict";

const { spawn } = require("node:child_process");
const { signals } = require("node:os").constants;
const { name, version, optionalDependencies = {} } = require("./package.json");

const isWindows = process.platform === "win32";

// The status that protolift itself has for an error.
function fail(cause, remedy) {
  console.error(`error: ${cause}\nhelp: ${remedy}`);
  process.exit(2);
}

function usesMusl() {
  process.report.excludeNetwork = true;
  return !process.report.getReport().header.glibcVersionRuntime;
}

function platform() {
  const libc = process.platform === "linux" && usesMusl() ? "-musl" : "";
  return `${process.platform}-${process.arch}${libc}`;
}

function findBinary() {
  const wanted = `${name}-${platform()}`;
  if (!(wanted in optionalDependencies)) {
    const others = Object.keys(optionalDependencies).map((other) => other.slice(name.length + 1));
    fail(
      `this package has no binary for ${platform()}, only for ${others.join(", ")}`,
      "build protolift on this machine with `cargo install --locked --path .` in a checkout",
    );
  }
  try {
    return require.resolve(`${wanted}/${name}${isWindows ? ".exe" : ""}`);
  } catch {
    fail(
      `the package ${wanted}, which holds the binary, is not installed`,
      `install ${wanted}-${version}.tgz beside this package, and do not pass \`--omit=optional\``,
    );
  }
}

const binary = findBinary();

// Listening keeps this process alive while protolift cleans up. On Windows the console tells
// protolift itself, and `kill` would end it at once.
const passedOn = isWindows ? ["SIGINT", "SIGBREAK"] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
for (const signal of passedOn) {
  process.on(signal, () => isWindows || child.kill(signal));
}

const child = spawn(binary, process.argv.slice(2), { stdio: "inherit" });

child.on("error", (error) => fail(`cannot run ${binary}: ${error.code}`, "install the package again on this machine"));

child.on("exit", (status, signal) => {
  // Node ignores some signals. For those, the status is the one that a shell would report.
  process.exitCode = status ?? 128 + signals[signal];
  if (signal) {
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
});
