// Preloaded into the release, so that its ledger names neither this machine nor its boot.
const fs = require("node:fs");
const os = require("node:os");

const { readFileSync, readlinkSync } = fs;
os.hostname = () => "first-release";
fs.readFileSync = (path, ...rest) =>
  path === "/proc/sys/kernel/random/boot_id" ? "boot" : readFileSync(path, ...rest);
fs.readlinkSync = (path, ...rest) => (path === "/proc/self/ns/pid" ? "pid:[1]" : readlinkSync(path, ...rest));
require("node:module").syncBuiltinESMExports();
