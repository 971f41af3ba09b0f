import type { Random } from "../random.js";
import { scaled, upTo } from "../workload.js";
import { draw } from "./mix.js";
import { Twissandra } from "./schema.js";

/** The rows are made by the transactions themselves. A user has about 20 followers. */
export function populate(random: Random, scale: number): Twissandra {
  let db = Twissandra.empty;
  const run = (name: Parameters<typeof draw>[0], times: number): void => {
    for (const _ of upTo(times)) db = draw(name, db, random, "load").apply(db);
  };
  run("addUser", scaled(250, scale, 8));
  run("follow", scaled(5000, scale, 16));
  run("newTweet", scaled(450, scale, 8));
  return db;
}
