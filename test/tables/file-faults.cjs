// Preloaded into tx. Just before and just after each change to a file of the lake is one numbered point.
// At the point FAULT_AT the process is killed, or, if FAULT is "full", the disk fills up and stays full.
const fs = require("node:fs");

const { FAULT, FAULT_AT } = process.env;
let points = 0;
let isFull = false;

function passPoint() {
  points += 1;
  if (points === Number(FAULT_AT)) {
    isFull = FAULT === "full" || process.kill(process.pid, "SIGKILL");
  }
}

const isInLake = (path) => /\/(lake|snapshot)\//.test(String(path));

function wrap(name, around) {
  const original = fs[name];
  fs[name] = (...given) => (isInLake(given[0]) ? around(() => original(...given)) : original(...given));
}

for (const name of ["renameSync", "linkSync", "unlinkSync"]) {
  wrap(name, (change) => {
    passPoint();
    change();
    passPoint();
  });
}

for (const name of ["writeFileSync", "copyFileSync"]) {
  wrap(name, (write) => {
    if (isFull) {
      throw Object.assign(new Error("ENOSPC: no space left on device"), { code: "ENOSPC", syscall: "write" });
    }
    return write();
  });
}

process.on("exit", () => fs.writeSync(2, `points: ${points}\n`));
