import { AsyncLocalStorage } from "node:async_hooks";

export type Screen = NodeJS.WritableStream & { readonly isTTY?: boolean; readonly columns?: number };

/** What a command has of the outside world. `process` is one. */
export interface Terminal {
  readonly stdin: AsyncIterable<Uint8Array> & { readonly isTTY?: boolean };
  readonly stdout: Screen;
  readonly stderr: Screen;
  readonly env: Readonly<Record<string, string | undefined>>;
}

const runs = new AsyncLocalStorage<{ readonly terminal: Terminal; status: number }>();

/** Runs a command on a terminal, and gives its exit code. */
export async function onTerminal(terminal: Terminal, command: () => Promise<void>): Promise<number> {
  const run = { terminal, status: 0 };
  await runs.run(run, command);
  return run.status;
}

/** That of the running command. */
export function terminal(): Terminal {
  return runs.getStore()?.terminal ?? process;
}

/** Sets the code that the running command will exit with. It goes on until it is done. */
export function setExitCode(status: number): void {
  const run = runs.getStore();
  if (run) run.status = status;
}
