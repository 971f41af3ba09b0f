import { counter } from "mrdt";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeOf, failure, open } from "../../support/index.js";
import { database, increment, postgres, replicaOf, sql } from "../hubs.js";
import { session, uniqueName, withParam } from "./support.js";

test("case 40: URLs are one PostgreSQL remote only if they lead to one store", async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const variables = {
    PGHOST: "other",
    PGPORT: "1",
    PGUSER: "bob",
    PGDATABASE: "other",
    PGOPTIONS: "-csearch_path=x",
  };
  for (const name of Object.keys(variables)) vi.stubEnv(name, undefined);
  const store = await open(counter());
  const idOf = (url) => store.parseAddress(url).id;
  const base = "postgres://ann@host/db?store=s";
  const queries = [
    "host=other",
    "host=/run/a",
    "host=/run/A",
    "port=1",
    "user=bob",
    "dbname=x",
    "options=-csearch_path%3Dx",
  ];
  const different = [
    base,
    ...queries.map((query) => `${base}&${query}`),
    "postgres://cy@host/db?store=s",
    "postgres://ann@host/other?store=s",
    "postgres://ann@host/db",
  ];
  expect(new Set(different.map(idOf)).size).toBe(different.length);
  const same = [
    "postgresql://ann:s3cret@HOST:5432/db?sslmode=verify-full&store=s",
    "postgres://bob@other:1/db?store=s&host=first&host=host&port=5432&user=ann&password=s3cret",
  ];
  expect(same.map(idOf)).toEqual(same.map(() => idOf(base)));

  const ids = [idOf("postgres://")];
  for (const [name, value] of Object.entries(variables)) {
    vi.stubEnv(name, value);
    ids.push(idOf("postgres://"));
  }
  expect(new Set(ids).size).toBe(ids.length);

  const { id, label } = store.parseAddress(`${same[1]}&options=-capp.key%3Ds3cret&sslpassword=s3cret`);
  expect(id + label).not.toContain("s3cret");
  expect(store.parseAddress(`${base}&port=1`).label).toBe("postgres://host/db?store=s&port=1");
});

describe.skipIf(!postgres)("PostgreSQL", () => {
  /** An empty database, and two users who each have a schema of their own name. */
  async function twoUsers() {
    const [name, ann, bob] = ["db", "ann", "bob"].map(uniqueName);
    await sql(`CREATE DATABASE ${name}`);
    const admin = await session(name);
    for (const user of [ann, bob])
      await admin(`CREATE ROLE ${user} LOGIN PASSWORD 'pw'; CREATE SCHEMA AUTHORIZATION ${user}`);
    const as = (user, store = "s") => ({
      url: `${postgres.url.replace("mrdt@", `${user}@`).replace(/postgres$/, name)}?store=${store}`,
      token: user === "mrdt" ? postgres.password : "pw",
    });
    const share = (schema, user) =>
      admin(
        `GRANT USAGE ON SCHEMA ${schema} TO ${user}; GRANT ALL ON ALL TABLES IN SCHEMA ${schema} TO ${user}`,
      );
    const schemas = async () =>
      (await admin("SELECT schemaname FROM pg_tables WHERE tablename = 'mrdt_refs'")).map(
        (row) => row.schemaname,
      );
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const [a, b] = await Promise.all(
      ["a", "b"].map((replica) => replicaOf(counter(), replica, { onWarning })),
    );
    return { warnings, admin, ann, bob, as, share, schemas, a, b };
  }
  const inSchema = (remote, schema) => withParam(remote, "options", `-csearch_path=${schema}`);

  test("case 37: of two users with their own schemas, one makes the store and the other is told how to join it", async () => {
    const { ann, bob, as, share, schemas, a, b } = await twoUsers();
    const results = await Promise.allSettled([
      a.exclusive(as(ann), "k", increment),
      b.exclusive(as(bob), "k", increment),
    ]);
    expect(results.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
    const [first, second, loser] = results[0].reason ? [bob, ann, a] : [ann, bob, b];
    expect(results.find(({ reason }) => reason).reason).toMatchObject({
      code: "INVALID_ARGUMENT",
      message: expect.stringMatching(new RegExp(`${first}.*options=-csearch_path%3DSCHEMA`)),
    });
    expect(await schemas()).toEqual([first]);

    await share(first, second);
    expect(await codeOf(() => loser.pull(as(second)))).toBe("INVALID_ARGUMENT");
    await loser.exclusive(
      { ...as(second), url: `${as(second).url}&options=-csearch_path%3D${first}` },
      "k",
      increment,
    );
    expect([loser.value, await a.read(as(first))]).toEqual([2, 2]);
  });

  test("case 37: tenants that name their schemas stay apart, and two stores that nobody chose are warned of", async () => {
    const { warnings, admin, ann, bob, as, share, a, b } = await twoUsers();
    await Promise.all([a.update(() => 1), b.update(() => 10)]);
    await a.sync(inSchema(as(ann), ann));
    await a.sync(inSchema(as(ann, "own"), ann));
    await b.sync(inSchema(as(bob), bob));
    expect([a.value, b.value]).toEqual([1, 10]);

    await a.sync(as(ann));
    expect(warnings.splice(0)).toEqual([expect.stringContaining(`may be in the schema "${bob}"`)]);
    await share(bob, ann);
    await a.sync(as(ann));
    expect(warnings.splice(0)).toEqual([expect.stringContaining(`is in the schema "${bob}"`)]);
    expect(await (await replicaOf(counter(), "c")).read(as(ann, "own"))).toBe(1);
    await admin(`ALTER ROLE ${bob} SET search_path = ${bob}`);
    expect([await a.read(as(ann)), await b.read(as(bob))]).toEqual([1, 10]);
  });

  test("case 37: a store in public stays whole for a user with a schema, also when its keys' table is made", async () => {
    const { admin, ann, as, share, schemas, a, b } = await twoUsers();
    await a.update(increment);
    await a.sync(as("mrdt"));
    expect(await codeOf(() => b.sync(as(ann)))).toBe("FORBIDDEN");
    await share("public", ann);
    await admin(`DROP TABLE mrdt_keys; GRANT CREATE ON SCHEMA public TO ${ann}`);
    await b.exclusive(as(ann), "k", increment);
    expect([await schemas(), await a.read(as("mrdt"))]).toEqual([["public"], 2]);

    await admin(`CREATE SCHEMA "a'$1""b"`);
    await a.sync(inSchema(as("mrdt"), `"a'$1""b"`));
    expect(await schemas()).toContain(`a'$1"b`);
  });

  test("case 37: a store in public opens beside a tenant's, and each is warned of the other", async () => {
    const { warnings, admin, ann, bob, as, share, a, b } = await twoUsers();
    await Promise.all([a.update(() => 1), b.update(() => 10)]);
    await a.sync(as("mrdt"));
    await share("public", ann);
    await admin(`DROP SCHEMA ${ann}`);
    await b.sync(inSchema(as(bob), bob));
    expect([await a.read(as(ann)), await b.read(as(bob)), warnings.length]).toEqual([1, 10, 2]);
    await share("public", bob);
    expect((await failure(() => b.sync(as(bob)))).message).toContain('is in the schema "public"');
  });

  test("case 37: stores in private schemas open, and a user of public makes new ones beside them", async () => {
    const { warnings, admin, ann, bob, as, schemas, a, b } = await twoUsers();
    await Promise.all([a.update(() => 1), b.update(() => 10)]);
    await a.sync(inSchema(as(ann, "anns"), ann));
    await b.sync(inSchema(as(bob, "bobs"), bob));
    expect([await a.read(as(ann, "anns")), await b.read(as(bob, "bobs"))]).toEqual([1, 10]);
    expect(await codeOf(() => b.sync(as(bob, "anns")))).toBe("INVALID_ARGUMENT");

    const app = uniqueName("app");
    await admin(`CREATE ROLE ${app} LOGIN PASSWORD 'pw'; GRANT ALL ON SCHEMA public TO ${app}`);
    warnings.length = 0;
    for (const store of ["first", "second"]) await a.sync(as(app, store));
    expect([await schemas(), await a.read(as(app, "second"))]).toEqual([
      expect.arrayContaining(["public"]),
      1,
    ]);
    expect(warnings[0]).toContain(`may be in the schema "${ann}"`);
  });

  test("names stay text, however the server reads quotes", async () => {
    const store = `${database().store}\\'); DROP TABLE mrdt_refs; -- $1 "{é,}`;
    const remote = { url: `${postgres.url}?${new URLSearchParams({ store })}`, token: postgres.password };
    const a = await replicaOf(counter(), `o'brien$&;é`);
    await a.exclusive(withParam(remote, "options", "-cstandard_conforming_strings=off"), "k", increment);
    expect(await sql("SELECT branch FROM mrdt_refs WHERE store = $1", store)).toEqual([{ branch: a.name }]);
    expect(await (await replicaOf(counter(), "b")).read(remote)).toBe(1);
  });
});
