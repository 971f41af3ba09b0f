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
  return isAlive(owner) === false;
}

/** None if that cannot be told from here. */
export function isAlive(owner: string): boolean | undefined {
  const [where, pid] = owner.split(".");
  return where === machine() ? processExists(Number(pid)) : undefined;
}

/** On this machine. None if that cannot be told. */
export function processExists(pid: number): boolean | undefined {
  if (!(pid > 0)) return undefined;
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    if (systemCode(error) === "ESRCH") return false;
    return systemCode(error) === "EPERM" ? true : undefined;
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
