import type { Random } from "../random.js";
import { scaled, upTo } from "../workload.js";
import { draw } from "./mix.js";
import { Rubis } from "./schema.js";

/** The rows are made by the transactions themselves. */
export function populate(random: Random, scale: number): Rubis {
  let db = Rubis.empty;
  const run = (name: Parameters<typeof draw>[0], times: number): void => {
    for (const _ of upTo(times)) db = draw(name, db, random, "load").apply(db);
  };
  for (const id of upTo(62)) db = { ...db, region: db.region.set(id, random.text(8, 25)) };
  for (const id of upTo(20)) db = { ...db, category: db.category.set(id, random.text(8, 50)) };
  run("registerUser", scaled(8000, scale, 5));

  // A past round of auctions, with the comments on them.
  run("registerItem", scaled(1000, scale, 3));
  run("storeComment", scaled(1000, scale, 3));
  db = endAuctions(db);

  run("registerItem", scaled(1200, scale, 10));
  run("storeBid", scaled(12_000, scale, 15));
  run("storeBuyNow", scaled(50, scale, 1));
  return db;
}

function endAuctions(db: Rubis): Rubis {
  let { oldItem } = db;
  for (const [id, row] of db.item) oldItem = oldItem.set(id, row);
  return { ...db, oldItem, item: Rubis.empty.item, itemByCategory: Rubis.empty.itemByCategory };
}
