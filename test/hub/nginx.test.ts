import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { counter, register } from "mrdt";
import { describe, expect, test } from "vitest";
import { eventually, increment, proxy, replicaOf, TOKEN } from "../remote/hubs.js";
import { codeOf, failure, ROOT, range } from "../support/index.js";
import { cappedHub } from "./capped.js";
import { NGINX, nginx } from "./nginx.js";

/** Bytes that do not compress. */
const noise = (seed, outputLength) => createHash("shake256", { outputLength }).update(`${seed}`).digest();
const bytesReplica = (name) => replicaOf(register(new Uint8Array()), name);

async function behind(server, options = {}) {
  const hub = await cappedHub(options);
  const address = await nginx(server(hub.http.url));
  const [http, ws] = ["http", "ws"].map((scheme) => ({ url: `${scheme}://${address}/data`, token: TOKEN }));
  return { http, ws, refs: hub.refs, dir: hub.dir };
}

const bare = (url, more = "") => `location /data/ { proxy_pass ${url}; ${more} }`;
const documented = (url) =>
  /^```nginx\n(.*?)^```/ms
    .exec(readFileSync(join(ROOT, "docs/hub.md"), "utf8"))[1]
    .replace("http://127.0.0.1:8080", url);

describe.skipIf(!NGINX)("case 45: behind nginx", () => {
  test("with its defaults, a backlog over 1 MB passes", async () => {
    const [{ http, refs }, a, b] = [await behind(bare), await bytesReplica("a"), await bytesReplica("b")];
    for (const i of range(5)) await a.update(() => noise(i, 400_000));
    await a.sync(http);
    await b.pull(http);
    expect([await refs(), b.head]).toEqual([{ a: a.head }, a.head]);
  });

  test("a 413 that comes while a commit is still being sent is seen, even if nginx hangs up", async () => {
    const a = await bytesReplica("a");
    await a.update(() => noise(0, 5_000_000));
    for (const more of ["", "lingering_close off;"]) {
      const { http } = await behind((url) => bare(url, more));
      const { code, message } = await failure(() => a.sync(http));
      expect([code, message]).toEqual(["TOO_LARGE", expect.stringContaining("client_max_body_size")]);
    }
  });

  test("a 413 that is lost as the connection breaks is asked for again", async () => {
    const [wire, a] = [await proxy((await behind(bare)).http), await bytesReplica("a")];
    await a.update(() => noise(0, 1_200_000));
    let hasBody = true;
    wire.filter = (direction, data) => {
      if (data.includes("100-continue")) hasBody = false;
      return hasBody && direction === "down" && data.includes("HTTP/1.1 413") ? void wire.cut() : data;
    };
    expect([await codeOf(() => a.sync(wire.remote)), hasBody]).toEqual(["TOO_LARGE", false]);
  });

  test("keep-alives get through, so a slow push outlasts the timeout", { tags: "soak" }, async () => {
    const [{ http, refs, dir }, a] = [await behind(bare), await replicaOf(counter(), "a")];
    await a.sync(http);
    await a.update(increment);
    const lock = join(dir, "refs/heads/a.lock");
    writeFileSync(lock, "");
    setTimeout(rmSync, 2000, lock);
    await a.sync({ ...http, timeout: 1400 });
    expect(existsSync(lock)).toBe(false);
    expect(await refs()).toEqual({ a: a.head });
  });

  test("a missing Upgrade is named, with its cure, also by a hub that only says 404", async () => {
    const older = () =>
      `location /data/ { return 404 "This is an mrdt hub. Sync with it, or clone it with Git."; }`;
    for (const server of [bare, older]) {
      const [{ ws }, a] = [await behind(server), await replicaOf(counter(), "a")];
      const { code, message } = await failure(() => a.connect({ ...ws, url: `${ws.url}/` }));
      expect([code, message]).toEqual(["PROTOCOL", expect.stringContaining("proxy_set_header Upgrade")]);
    }
  });

  test("the manual's configuration carries a large commit, and a WebSocket through its 301", async () => {
    const [{ http, ws }, a, b] = [await behind(documented), await bytesReplica("a"), await bytesReplica("b")];
    const link = await b.connect(ws);
    await a.update(() => noise(0, 1_200_000));
    await a.sync(http);
    await eventually(() => expect([link.status, b.head]).toEqual(["live", a.head]));
    await link.close();
  });

  test("a 301 of every path to a trailing slash is followed", async () => {
    const { http, refs } = await behind((url) => `rewrite ^(.*[^/])$ $1/ permanent; ${bare(url)}`);
    const a = await replicaOf(counter(), "a");
    await a.update(increment);
    await a.sync(http);
    expect(await refs()).toEqual({ a: a.head });
  });

  test("a token does not follow a 301 to another origin, and a loop ends", async () => {
    const away = (url) => `return 301 ${url}$request_uri;`;
    const [guarded, free] = [await behind(away), await behind(away, { token: undefined })];
    const [loop, a] = [await behind(() => "return 301 $request_uri;"), await replicaOf(counter(), "a")];
    for (const scheme of ["ws", "http"]) {
      expect(await codeOf(() => a.sync(guarded[scheme]))).toBe("UNAUTHORIZED");
      expect(await codeOf(() => a.sync(loop[scheme]))).toBe("PROTOCOL");
      await a.update(increment);
      await a.sync(free[scheme]);
      expect(await free.refs()).toEqual({ a: a.head });
    }
  });
});
