import { Readable, Writable } from "node:stream";
import { expect } from "vitest";
import { run } from "../../cli/run.js";
import { tempPath } from "../support/index.js";

/** Runs a command line in this process. */
export async function mrdt(args: string[], { input = "", isTTY = false, env = {} } = {}) {
  const printed = { stdout: "", stderr: "" };
  const screen = (name) => {
    const write = (chunk, _encoding, done) => {
      printed[name] += chunk;
      done();
    };
    return Object.assign(new Writable({ write }), { isTTY });
  };
  const stdin = Object.assign(Readable.from([Buffer.from(input)]), { isTTY });
  const status = await run(args, { stdin, stdout: screen("stdout"), stderr: screen("stderr"), env });
  return { status, ...printed };
}

/** The commands, on one store. All but `run` must succeed. */
export function commandsOn(dir: string) {
  const run = (args: string[], options = {}) => mrdt([...args, "-C", dir], options);
  const succeed = async (args: string[], options = {}) => {
    const { status, stdout, stderr } = await run(args, options);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return stdout;
  };
  return {
    dir,
    run,
    text: (...args: string[]) => succeed(args),
    json: async (...args: string[]) => JSON.parse(await succeed([...args, "--json"])),
    load: (value: unknown, ...args: string[]) =>
      succeed(["import", ...args], { input: JSON.stringify(value) }),
  };
}

/** A new `json()` store with the replica `main`. */
export async function jsonStore(value?: unknown) {
  const commands = commandsOn(tempPath());
  await commands.text("init");
  if (value !== undefined) await commands.load(value);
  return commands;
}

export const refusal = (status: number, message: RegExp) => ({
  status,
  stdout: "",
  stderr: expect.stringMatching(message),
});

/** Without the commit ids and times, which differ from run to run. */
export const masked = (text: string) =>
  text.replace(/\b[0-9a-f]{10}\b/g, "ID").replace(/ \d{4}-\d\d-\d\d \d\d:\d\d:\d\dZ/g, "");
