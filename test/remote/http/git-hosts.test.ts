import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { counter } from "mrdt";
import { describe, expect, test } from "vitest";
import { hashKeys } from "../../../src/sync/claims.js";
import { codeOf, failure, git, open, range, tempPath } from "../../support/index.js";
import { eventually, increment, replicaOf } from "../hubs.js";
import { answering, frontedHost, pkt } from "./hosts.js";

const replicas = (...names) => Promise.all(names.map((name) => replicaOf(counter(), name)));

describe("case 32: two clients withdraw 7 of 10", () => {
  async function race(prepare) {
    const host = await frontedHost();
    const [a, b, reader] = await replicas("a", "b", "reader");
    await a.update(() => 10);
    await a.sync(host.remote);
    prepare(host.dir);
    const withdraw = (n) => {
      if (n < 7) throw Object.assign(new Error("Too little."), { code: "too little" });
      return n - 7;
    };
    const outcomes = await Promise.all(
      [a, b].map((client) =>
        client.exclusive(host.remote, "balance", withdraw).then(
          () => "won",
          ({ code }) => code,
        ),
      ),
    );
    // An edit that has not won must not slip out with a later sync either.
    for (const client of [a, b]) await client.sync(host.remote);
    await reader.pull(host.remote);
    return [...outcomes.sort(), reader.value];
  }

  test.each([
    ["transfer.hideRefs", "refs/mrdt", ["UNSUPPORTED", "UNSUPPORTED", 10]],
    ["receive.hideRefs", "refs/mrdt/keys", ["UNSUPPORTED", "UNSUPPORTED", 10]],
    ["uploadpack.hideRefs", "refs/mrdt", ["too little", "won", 3]],
  ])("with %s=%s", async (name, value, expected) => {
    expect(await race((dir) => git(dir, "config", name, value))).toEqual(expected);
  });

  test.each([
    ["the keys", "$1 in refs/mrdt/*", ["FORBIDDEN", "FORBIDDEN", 10]],
    ["deletions", `$3 in ${"0".repeat(40)}`, ["too little", "won", 3]],
  ])("with a hook that declines %s", async (_, rule, expected) => {
    const hook = `#!/bin/sh\ncase ${rule}) exit 1;; esac\n`;
    const install = (dir) => {
      mkdirSync(join(dir, "hooks"), { recursive: true });
      writeFileSync(join(dir, "hooks/update"), hook, { mode: 0o755 });
    };
    expect(await race(install)).toEqual(expected);
  });
});

test("case 32: keys that are hidden later are noticed, and a branch that moves without its key is no win", async () => {
  const [{ dir, remote, refs }, [a]] = [await frontedHost(), await replicas("a")];
  const won = await a.exclusive(remote, "k", increment);
  git(dir, "config", "transfer.hideRefs", "refs/mrdt");
  const error = await failure(() => a.exclusive(remote, "k", increment));
  expect([error.code, error.message]).toEqual(["UNSUPPORTED", expect.stringContaining("hideRefs")]);
  expect(await refs()).toEqual({ a: won });

  git(dir, "config", "transfer.hideRefs", `refs/mrdt/keys/${hashKeys("k")[0]}`);
  const late = await failure(() => a.exclusive(remote, "k", increment));
  expect([late.code, late.message]).toEqual(["UNCONFIRMED", expect.stringContaining("was not exclusive")]);
});

describe("case 42: a host that sheds load", () => {
  // As GitLab Workhorse frames them.
  const LOAD = "GitLab is currently unable to handle this request due to load.\n";
  const ERR = pkt(`ERR ${LOAD}`);
  const BUSY = `${pkt(`\x01${pkt("unpack server is busy\n")}0000`)}${pkt(`\x02${LOAD}`)}0000`;
  const ABORT = "\x03aborting due to possible repository corruption on the remote side.";

  test("is unreachable, however it says so, and costs one request", async () => {
    const [host, [a, b]] = [await frontedHost(), await replicas("a", "b")];
    await a.exclusive(host.remote, "k", increment);
    await b.update(increment);
    for (const [kind, answer] of [
      ["list", ERR],
      ["list", `${pkt("# service=git-upload-pack\n")}0000${ERR}`],
      ["fetch", ERR],
      ["fetch", pkt("NAK\n") + pkt(`\x02${LOAD}`) + pkt(ABORT)],
      ["fetch", pkt("NAK\n") + pkt("\x01PACK")],
      ["push", ERR],
      ["push", BUSY],
      ["push", ""],
    ]) {
      host.front = answering(kind, answer);
      host.seen.length = 0;
      expect([await codeOf(() => b.sync(host.remote)), host.count(kind)], answer).toEqual(["UNREACHABLE", 1]);
    }
    host.front = answering("push", BUSY);
    expect(await codeOf(() => b.exclusive(host.remote, "k", increment))).toBe("UNREACHABLE");
    host.front = () => undefined;
    expect([await b.sync(host.remote), b.value]).toEqual([{ failed: [], skipped: [] }, 2]);
  });

  test.each([
    ["fetch", ERR],
    ["push", BUSY],
  ])("of a %s takes live sync offline until it is over", async (kind, answer) => {
    const [host, [a]] = [await frontedHost(), await replicas("a")];
    const [reports, warnings] = [new Set(), []];
    const b = await replicaOf(counter(), "b", { onWarning: (warning) => warnings.push(warning) });
    await a.update(increment);
    await a.sync(host.remote);
    await b.update(increment);
    let left = 2;
    host.front = (request, response) => request.kind === kind && left-- > 0 && response.end(answer);
    const link = await b.connect(host.remote, {
      onStatus: (status, error) => reports.add(`${status} ${error?.code}`),
    });
    await eventually(() => expect(link.status).toBe("live"));
    expect([[...reports], warnings, b.value, (await host.refs()).b]).toEqual([
      ["offline UNREACHABLE", "live undefined"],
      [],
      2,
      b.head,
    ]);
  });
});

test.each(["multi_ack_detailed", "multi_ack"])(
  "case 44: a host that insists on %s, as Azure DevOps does, is fetched from",
  async (name) => {
    const [host, [a, b]] = [await frontedHost(), await replicas("a", "b")];
    const front = ({ kind, url, body }, response) => {
      if (url.endsWith("=git-upload-pack") && name === "multi_ack") {
        const line = `${a.head} refs/heads/a\0 multi_ack thin-pack side-band-64k shallow\n`;
        return response.end(`${pkt("# service=git-upload-pack\n")}0000${pkt(line)}0000`);
      }
      if (kind !== "fetch" || String(body).split("\n")[0].split(" ").includes(name)) return;
      const reason = "TF401041: The Git protocol sent is not as expected (Clients must support multi-ack.).";
      return response.writeHead(400, { "content-type": "text/plain" }).end(reason);
    };
    // The second fetch has a common commit, which the host acknowledges.
    for (const round of [1, 2]) {
      host.front = () => undefined;
      await a.update(increment);
      await a.sync(host.remote);
      host.front = front;
      await b.pull(host.remote);
      expect([b.value, host.count("fetch")]).toEqual([round, round]);
    }
  },
);

describe("case 46", () => {
  test("alice/phone beside alice is refused by name, in either order, and also if that is not listed", async () => {
    for (const [first, second, isHidden] of [
      ["alice", "alice/phone"],
      ["alice/phone", "alice"],
      ["alice", "alice/phone", true],
    ]) {
      const [host, [a, b]] = [await frontedHost(), await replicas(first, second)];
      await a.sync(host.remote);
      if (isHidden) git(host.dir, "config", "transfer.hideRefs", `refs/heads/${first}`);
      if (isHidden) git(host.dir, "config", "--add", "transfer.hideRefs", `!refs/heads/${second}`);
      const { code, message } = await failure(() => b.sync(host.remote));
      expect([code, host.count("push")]).toEqual(["INVALID_NAME", isHidden ? 2 : 1]);
      expect(message).toMatch(isHidden ? /refs\/heads\/alice' exists/ : `beside "${first}"`);
    }
  });

  test("an empty SHA-256 host is named as that", async () => {
    const dir = tempPath("hub.git");
    git(dirname(dir), "init", "--bare", "--object-format=sha256", dir);
    const [host, [a]] = [await frontedHost(dir), await replicas("a")];
    const { code, message } = await failure(() => a.sync(host.remote));
    expect([code, message, host.count("push")]).toEqual([
      "NOT_A_STORE",
      expect.stringContaining("SHA-256"),
      0,
    ]);
  });

  test("a symbolic ref on a host syncs, and no removal loses edits through it", async () => {
    const [host, store] = [await frontedHost(), await open(counter())];
    const { dir, remote } = host;
    const [a, main] = await replicas("a", "main");
    await a.update(increment);
    await a.sync(remote);
    git(dir, "symbolic-ref", "refs/heads/main", "refs/heads/a");
    git(dir, "symbolic-ref", "refs/heads/dangling", "refs/heads/none");
    await main.update(increment);
    expect([await main.sync(remote), main.value]).toEqual([{ failed: [], skipped: [] }, 2]);

    expect(await codeOf(() => store.removeReplica("a", { remote }))).toBe("UNMERGED");
    const { message } = await failure(() => store.removeReplica("main", { remote, force: true }));
    expect(message).toContain("symbolic ref");
    // A host that knows only version 0 of the protocol does not tell which refs are symbolic.
    host.front = ({ headers }) => void delete headers["git-protocol"];
    expect(await codeOf(() => store.removeReplica("main", { remote }))).toBe("UNMERGED");
    expect(git(dir, "rev-parse", "a")).toBe(main.head);
  });
});

describe("a host's answer costs a client no more than its size", () => {
  const listing = (count) => {
    const lines = range(count).map((i) => {
      const id = (i + 1).toString(16).padStart(40, "0");
      return pkt(`${id} refs/heads/b${i}${i === 0 ? "\0side-band-64k" : ""}\n`);
    });
    return `${pkt("# service=git-upload-pack\n")}0000${lines.join("")}0000`;
  };

  test("if it is empty or tiny packets, or a report without end", async () => {
    const [host, [a, b]] = [await frontedHost(), await replicas("a", "b")];
    await a.update(increment);
    await a.sync(host.remote);
    const flood = (text) => Buffer.alloc(text.length * 1_000_000, text);
    const report = pkt(`\x01${pkt("unpack ok\n")}${pkt("x").repeat(10_000)}`);
    for (const [kind, answer, code] of [
      ["list", `${pkt("# service=git-upload-pack\n")}0000${flood("0004")}`, "PROTOCOL"],
      ["list", `${pkt("# service=git-upload-pack\n")}0000${flood("0005x")}`, "NOT_A_STORE"],
      ["list", listing(100_001), "TOO_LARGE"],
      ["fetch", flood("0004"), "PROTOCOL"],
      ["fetch", flood("0005\x01"), "UNREACHABLE"],
      ["push", `${report.repeat(100)}0000`, "PROTOCOL"],
    ]) {
      host.front = answering(kind, answer);
      expect(await codeOf(() => b.sync(host.remote))).toBe(code);
    }
  });

  test("if it lists a thousand branches that it cannot send", async () => {
    const [host, [a]] = [await frontedHost(), await replicas("a")];
    const corrupt = pkt("\x03aborting due to possible repository corruption on the remote side.");
    host.front = ({ kind }, response) => response.end(kind === "list" ? listing(1000) : corrupt);
    expect([await codeOf(() => a.pull(host.remote)), host.count("fetch")]).toEqual(["PROTOCOL", 200]);
  });
});
