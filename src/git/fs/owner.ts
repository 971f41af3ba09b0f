import { hash } from "node:crypto";
import { readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { systemCode } from "./disk.js";

/** This process, as `<machine>.<process id>`, for the names of the files that it holds. */
export function thisOwner(): string {
  return `${machine()}.${process.pid}`;
}

/** False too if that cannot be told from here. */
export function isDead(owner: string): boolean {
  const [where, pid] = owner.split(".");
  if (where !== machine()) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return systemCode(error) === "ESRCH";
  }
}

let thisMachine: string | undefined;

/** Names the space in which this process id has a meaning. Containers may share a host name but not ids. */
function machine(): string {
  if (thisMachine === undefined) {
    let namespace = "";
    try {
      namespace = readlinkSync("/proc/self/ns/pid");
    } catch {}
    thisMachine = hash("sha1", hostname() + namespace).slice(0, 12);
  }
  return thisMachine;
}
