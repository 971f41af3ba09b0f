// What the simulation can do to the machine of a process: fill its disk, and set its clock.
import fs from "node:fs";

const { writeSync } = fs;
const { now } = Date;
const machine = { isFull: false, skew: 0 };

Date.now = () => now() + machine.skew;
for (const name of ["writeSync", "mkdirSync", "openSync"]) {
  const real = fs[name];
  fs[name] = (...args) => {
    if (!machine.isFull || (name === "openSync" && !/[wa]/.test(args[1]))) return real(...args);
    throw Object.assign(new Error("ENOSPC: no space left on device"), { code: "ENOSPC" });
  };
}
process.on("message", (message) => Object.assign(machine, message.machine));
process.on("disconnect", () => process.exit());

/** The line is in the pipe when this returns, so a kill cannot lose it. */
export function report(event) {
  for (;;) {
    try {
      return writeSync(1, `${JSON.stringify(event)}\n`);
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }
}

export const reportError = ({ code, message, stack }) =>
  report({ error: { code, message: code ? message : stack } });
