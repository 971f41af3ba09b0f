import type { Condition } from "../application.js";
import { always, failing, ifCoordinated, repeated, unequal } from "../checks.js";
import { count, sum, under } from "../tables.js";
import type { Rubis } from "./schema.js";

export const conditions: readonly Condition<Rubis>[] = [
  ifCoordinated("nicknames are unique", (db) =>
    repeated(db.user.values(), "nickname", ({ profile }) => profile.nickname),
  ),
  ifCoordinated("no item is oversold", (db) =>
    unequal(db.item, "shortfall of item", ({ left }) => [Math.max(0, -left), 0]),
  ),
  always("what is left and what was bought make up what was offered", (db) =>
    unequal(db.item, "left plus bought of item", ({ left, listing }, id) => [
      left + sum(under(db.buyNow, [id]), ([, { quantity }]) => quantity),
      listing.offered,
    ]),
  ),
  always("an item counts its bids", (db) =>
    unequal(db.item, "bid count of item", ({ bidCount }, id) => [bidCount, count(under(db.bid, [id]))]),
  ),
  always("an item shows its highest bid", (db) =>
    unequal(db.item, "highest bid of item", ({ maxBid }, id) => [
      maxBid,
      [...under(db.bid, [id])].reduce((highest, [, { amount }]) => Math.max(highest, amount), 0),
    ]),
  ),
  always("a rating is the sum of the comments'", (db) =>
    unequal(db.user, "rating of user", ({ rating }, id) => [
      rating,
      sum(under(db.comment, [id]), ([, comment]) => comment.rating),
    ]),
  ),
  always("a user's bids exist", (db) =>
    failing(db.bidByUser, "entry", ([user, item, id]) => db.bid.get([item, id])?.user === user),
  ),
  always("a bid's item and bidder exist", (db) =>
    failing(db.bid, "bid", ([[item], { user }]) => db.item.has(item) && db.user.has(user)),
  ),
];
