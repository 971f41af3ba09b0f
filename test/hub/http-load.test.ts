import { createHash } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:net";
import { gzipSync } from "node:zlib";
import { counter, register } from "mrdt";
import { expect, onTestFinished, test } from "vitest";
import { pkt } from "../remote/http/hosts.js";
import { eventually, increment, replicaOf, TOKEN } from "../remote/hubs.js";
import { range } from "../support/index.js";
import { cappedHub } from "./capped.js";

const ZERO = "0".repeat(40);
const idOf = (i) => createHash("sha1").update(`${i}`).digest("hex");
const filled = (text, bytes) => Buffer.alloc(bytes - (bytes % text.length), text);

async function post(hub, service, body, isZipped = false) {
  const headers = {
    authorization: `Bearer ${TOKEN}`,
    "content-type": `application/x-git-${service}-pack-request`,
    ...(isZipped && { "content-encoding": "gzip" }),
  };
  const sent = request(`${hub.http.url}/git-${service}-pack`, { method: "POST", headers, agent: false });
  const [response] = await once(sent.on("error", () => {}).end(body), "response");
  return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
}

/** A read-only client's connection, which has sent `text` and reads nothing yet. */
function rawClient(hub, text) {
  const socket = connect(Number(new URL(hub.http.url).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  socket.write(text);
  return socket;
}

const HEADERS = "HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer look\r\n";
const LIST = `GET /info/refs?service=git-upload-pack ${HEADERS}\r\n`;
const fetchHead = (length) =>
  `POST /git-upload-pack ${HEADERS}Content-Type: application/x-git-upload-pack-request\r\nContent-Length: ${length}\r\n\r\n`;
const closed = (socket) => new Promise((resolve) => socket.resume().on("close", resolve));

async function expectWorking(hub, remote = hub.http) {
  const a = await replicaOf(counter(), "a");
  await a.update(increment);
  await a.sync(remote);
  expect((await hub.refs()).a).toBe(a.head);
}

test("16 KB of gzip that inflates to empty packet lines is refused, and so are its kin", async () => {
  const hub = await cappedHub();
  const bomb = gzipSync(filled("0004", 16_000_000));
  expect(bomb.length).toBeLessThan(16_384);
  const command = pkt(`${ZERO} ${idOf(0)} refs/heads/a`);
  for (const [service, body, isZipped, status] of [
    ["receive", bomb, true, 413],
    ["upload", bomb, true, 413],
    ["receive", gzipSync(filled("0004", 1_000_000)), true, 400],
    ["receive", filled("0004", 16_000_000), false, 400],
    ["receive", filled("0005x", 16_000_000), false, 400],
    ["upload", filled("0004", 8_000_000), false, 400],
    ["upload", filled("0000", 8_000_000), false, 400],
    ["receive", gzipSync(filled(command, 1_000_000)), true, 413],
    ["upload", gzipSync(filled(pkt(`want ${idOf(0)}\n`), 7_000_000)), true, 413],
    ["upload", bomb.subarray(0, 100), true, 400],
    ["upload", "no gzip", true, 400],
  ])
    expect((await post(hub, service, body, isZipped)).status).toBe(status);
  await expectWorking(hub);
});

test("many haves are answered, and a push is given up after a few refused refs", async () => {
  const hub = await cappedHub();
  await expectWorking(hub);
  const { a } = await hub.refs();
  const haves = [...range(10_000).map(idOf), a].map((id) => pkt(`have ${id}\n`));
  const fetch = `${pkt(`want ${a} multi_ack_detailed\n`)}0000${haves.join("")}0000`;
  expect((await post(hub, "upload", gzipSync(fetch), true)).text).toBe(
    pkt(`ACK ${a} common\n`) + pkt("NAK\n"),
  );

  const commands = range(1000).map((i) => pkt(`${ZERO} ${idOf(i)} refs/heads/b${i}`));
  const { text } = await post(hub, "receive", `${commands.join("")}0000PACK`);
  expect([text.match(/DAMAGED/g).length, text.match(/Not tried/g).length]).toEqual([8, 992]);
});

test("a few pipelined requests are answered in turn, and a flood of them loses its connection", async () => {
  const hub = await cappedHub({ readToken: "look" });
  let answers = "";
  const polite = rawClient(hub, LIST.repeat(20)).on("data", (data) => (answers += data));
  await eventually(() => expect(answers.match(/# service=/g)).toHaveLength(20));
  polite.write(LIST.repeat(20));
  await eventually(() => expect(answers.match(/# service=/g)).toHaveLength(40));
  await closed(rawClient(hub, LIST.repeat(100_000)));
  await expectWorking(hub);
});

test("readers that stall hold up no writer, and the queue behind them has an end", async () => {
  const hub = await cappedHub({ readToken: "look" });
  const stalled = range(1100).map(() => rawClient(hub, fetchHead(100)));
  const [answer] = await Promise.any(stalled.map((socket) => once(socket, "data")));
  expect(String(answer)).toMatch(/^HTTP\/1.1 503 .*retry-after: 1\r\n/s);
  await expectWorking(hub);
  for (const socket of stalled) socket.destroy();
  const reader = await replicaOf(counter(), "reader");
  await eventually(() => reader.pull({ ...hub.http, token: "look" }));
  expect(reader.value).toBe(1);
});

test("clients that never read their answers lose their slots to those who wait", {
  tags: "soak",
}, async () => {
  const hub = await cappedHub({ readToken: "look" });
  const [a, b] = await Promise.all(["a", "b"].map((name) => replicaOf(register(new Uint8Array()), name)));
  // More than the buffers of a socket take.
  await a.update(() => createHash("shake256", { outputLength: 12_000_000 }).digest());
  await a.sync(hub.http);
  const body = `${pkt(`want ${a.head} side-band-64k\n`)}0000${pkt("done\n")}`;
  const deaf = range(8).map(() => rawClient(hub, fetchHead(body.length) + body));
  await Promise.all(deaf.map((socket) => once(socket, "readable")));
  await b.pull({ ...hub.http, token: "look", timeout: 120_000 });
  expect(b.head).toBe(a.head);
  await Promise.any(deaf.map(closed));
});
