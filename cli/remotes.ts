import fs from "node:fs";
import { resolve } from "node:path";
import type { Progress, RemoteOptions } from "mrdt";
import type { Argv } from "yargs";
import { Config, editConfig } from "../src/git/config.js";
import { Disk } from "../src/git/fs/disk.js";
import { GitDir } from "../src/git/git-dir.js";
import { Refs } from "../src/git/refs/refs.js";
import { Failure, UsageError } from "./failure.js";
import { onWarning } from "./print/output.js";
import { progressBar } from "./print/progress.js";
import { terminal } from "./print/terminal.js";

/*
 * Named remotes are Git's own, in the store's config, so `git fetch origin` works too.
 */

export interface Named {
  /** None for a remote that was given by its address. */
  readonly name?: string;
  readonly url: string;
}

export async function listRemotes(gitdir: string): Promise<Required<Named>[]> {
  return [...Config.read(new Disk(fs), gitdir).settings].flatMap(([key, url]) => {
    const name = /^remote\.(.+)\.url$/.exec(key)?.[1];
    return name && url ? { name, url } : [];
  });
}

export async function addRemote(gitdir: string, name: string, address: string): Promise<void> {
  if (!/^[A-Za-z0-9][\w-]*$/.test(name)) throw new UsageError("A remote's name is letters, digits, - and _.");
  checkAddress(address);
  if (withoutPassword(address) !== address) {
    throw new UsageError(
      `The store's config is no place for a password. Set ${variableFor(name)} when you sync.`,
    );
  }
  const url = isUrl(address) ? address : resolve(address);
  await edit(gitdir, (config) => {
    if (config.settings.has(`remote.${name}.url`))
      throw new Failure(`There is a remote named "${name}" already.`);
    return config.withSection(`remote "${name}"`, { url, fetch: `+refs/heads/*:refs/remotes/${name}/*` });
  });
}

export function checkAddress(address: string): void {
  if (/[\p{Cc}"\\]/u.test(address)) {
    throw new UsageError("A remote's address cannot hold a control character, \" or \\.");
  }
}

/** Its refs go first, so that a removal that was cut short can be run again. */
export async function removeRemote(gitdir: string, name: string): Promise<void> {
  const names = (await listRemotes(gitdir)).map((remote) => remote.name);
  if (!Config.read(new Disk(fs), gitdir).settings.has(`remote.${name}.url`))
    throw new Failure(`There is no remote named ${JSON.stringify(name)}. "mrdt remote" lists them.`);
  // The config may hold any name, such as "..", and Git allows a remote "a/b" beside "a".
  if (!name.split(/[/\\]/).some((part) => /^\.*$/.test(part))) {
    const refs = new Refs(gitDirAt(gitdir), `refs/remotes/${name}/`);
    const inner = names.filter((other) => other.startsWith(`${name}/`));
    for (const ref of refs.allNames())
      if (!inner.some((other) => `${name}/${ref}`.startsWith(`${other}/`))) await refs.remove(ref);
  }
  await edit(gitdir, (config) => config.withoutSection(`remote.${name}`));
}

function edit(gitdir: string, change: (config: Config) => string): Promise<void> {
  const { disk, path } = gitDirAt(gitdir);
  return editConfig(disk, path, change);
}

function gitDirAt(gitdir: string): GitDir {
  return new GitDir(new Disk(fs), resolve(gitdir), onWarning);
}

function isUrl(address: string): boolean {
  return address.includes("://");
}

/** Outside PostgreSQL, a user name that got in with no password and no token is itself the token. */
export function withoutPassword(address: string, mayBeToken = false): string {
  if (!isUrl(address)) return address;
  if (!URL.canParse(address))
    throw new UsageError("That URL is malformed. Percent-encode special characters.");
  const url = new URL(address);
  const before = url.href;
  if (mayBeToken && url.password === "" && !url.protocol.startsWith("postgres")) url.username = "";
  url.password = "";
  if (url.searchParams.has("password")) url.searchParams.delete("password");
  return url.href === before ? address : url.href;
}

function variableFor(name: string): string {
  return `MRDT_TOKEN_${name.toUpperCase().replaceAll("-", "_")}`;
}

export interface RemoteFlags {
  readonly token: string | undefined;
  readonly timeout: number | undefined;
}

export function withRemoteFlags<T>(argv: Argv<T>): Argv<T & RemoteFlags> {
  return argv
    .option("token", {
      type: "string",
      requiresArg: true,
      describe: "Or set MRDT_TOKEN, which other users cannot see",
    })
    .option("timeout", {
      type: "number",
      requiresArg: true,
      describe: "Seconds that a remote may stay silent",
    });
}

/** Runs a transfer with the remotes' tokens and a progress bar. */
export async function withRemotes<T>(
  remotes: readonly Named[],
  { token, timeout }: RemoteFlags,
  work: (remotes: RemoteOptions[]) => Promise<T>,
): Promise<T> {
  if (timeout !== undefined && !(timeout > 0)) throw new UsageError("--timeout takes a number of seconds.");
  const shared = token ?? (terminal().env.MRDT_TOKEN || undefined);
  const ownToken = ({ name }: Named): string | undefined =>
    (name && terminal().env[variableFor(name)]) || undefined;
  const needsShared = (remote: Named): boolean =>
    isUrl(remote.url) && !ownToken(remote) && withoutPassword(remote.url) === remote.url;
  if (shared && new Set(remotes.filter(needsShared).map(({ url }) => new URL(url).host)).size > 1) {
    throw new UsageError(
      "One token would go to several hosts. Give each named remote its own in MRDT_TOKEN_<NAME>.",
    );
  }
  const bar = progressBar(terminal().stderr);
  const options = {
    timeout: timeout && timeout * 1000,
    onProgress: (progress: Progress) => bar.update(progress),
  };
  try {
    return await work(
      remotes.map((remote) => ({
        ...options,
        url: remote.url,
        token: needsShared(remote) ? shared : ownToken(remote),
      })),
    );
  } finally {
    bar.clear();
  }
}
