import { expect, test } from "vitest";
import {
  registerItem,
  registerUser,
  rubis,
  storeBid,
  storeBuyNow,
  storeComment,
} from "../../examples/applications/rubis/index.js";
import { change } from "../../examples/applications/tables.js";
import { apart, testAnomalies, testCorruptions, tiny } from "./support.js";

const populated = tiny(rubis);
const [[user, { profile }]] = populated.user;
const [{ listing }] = populated.item.values();
const item = "lamp";
const db = registerItem(populated, { ...listing, id: item, offered: 1, initialPrice: 100 });

const register = (id) => (db) => registerUser(db, { ...profile, id, nickname: "ada" });
const buy = (id) => (db) => storeBuyNow(db, { id, item, user, quantity: 1, date: 5 });
const bid = (id, amount) => (db) =>
  storeBid(db, { id, item, user, quantity: 1, amount, limit: amount, date: 5 });

test("a bid that is too low, or for what is sold out, is refused", () => {
  const [outbid, sold] = [bid("a", 150)(db), buy("a")(db)];
  expect(bid("b", 99)(db)).toBe(db);
  expect(bid("b", 150)(outbid)).toBe(outbid);
  expect(bid("b", 200)(sold)).toBe(sold);
});

test("concurrent bids all count, and the highest shows even if it came first", async () => {
  const merged = await apart(rubis, db, [bid("a", 300), bid("b", 200)]);
  expect(merged.item.get(item)).toMatchObject({ bidCount: 2, maxBid: 300 });
});

testAnomalies(rubis, {
  "two people take one nickname": { start: db, steps: [register("a"), register("b")], breaks: ["nicknames"] },
  "the last one is bought twice": { start: db, steps: [buy("a"), buy("b")], breaks: ["no item is oversold"] },
});

const comment = { id: "c", to: user, from: user, item, rating: 5, text: "Good", date: 5 };
const busy = storeComment(buy("p")(bid("b", 150)(db)), comment);
const itemWith = (fields) => ({ item: change(busy.item, item, () => fields) });

testCorruptions(rubis, busy, [
  ["nicknames", { user: busy.user.set("twin", busy.user.get(user)) }],
  ["no item is oversold", itemWith({ left: -1 })],
  ["what is left", { buyNow: busy.buyNow.delete([item, "p"]) }],
  ["an item counts", itemWith({ bidCount: 2 })],
  ["an item shows", itemWith({ maxBid: 149 })],
  ["a rating", { comment: busy.comment.delete([user, "c"]) }],
  ["a user's bids", { bid: busy.bid.delete([item, "b"]) }],
  ["a bid's item", { item: busy.item.delete(item) }],
  ["a bid's item", { user: busy.user.delete(user) }],
]);
