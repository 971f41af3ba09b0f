import { expect, test } from "vitest";
import { change } from "../../examples/applications/tables.js";
import {
  addUser,
  follow,
  getTimeline,
  newTweet,
  Twissandra,
  twissandra,
} from "../../examples/applications/twissandra/index.js";
import { range } from "../support/index.js";
import { testAnomalies, testCorruptions } from "./support.js";

const join = (id, name) => (db) => addUser(db, { id, name, password: "secret" });
const tweet = (db, id, author) => newTweet(db, { id, author, body: id, date: 5 });

const users = ["a", "b", "c"].reduce((db, id) => join(id, id.toUpperCase())(db), Twissandra.empty);
const db = tweet(follow(users, { follower: "b", followed: "a" }), "t", "a");

test("a tweet reaches its author and the followers", () => {
  const read = (user) => getTimeline(db, { user }).map(({ name, body }) => `${name}: ${body}`);
  expect(["a", "b", "c"].map(read)).toEqual([["A: t"], ["A: t"], []]);
});

test("a timeline shows the last 40 tweets, the newest first", () => {
  const ids = range(45).map((i) => `u${10 + i}`);
  const busy = ids.reduce((db, id) => tweet(db, id, "b"), db);
  expect(getTimeline(busy, { user: "b" }).map(({ body }) => body)).toEqual(ids.slice(5).reverse());
  expect(getTimeline(tweet(busy, "v", "c"), { user: "a" })).toHaveLength(1);
});

testAnomalies(twissandra, {
  "two people take one name": { start: db, steps: [join("d", "D"), join("e", "D")], breaks: ["user names"] },
});

testCorruptions(twissandra, db, [
  ["user names", { user: db.user.set("twin", db.user.get("c")) }],
  ["a user can be found", { userName: db.userName.delete(["A", "a"]) }],
  ["following", { user: change(db.user, "a", ({ followers }) => ({ followers: followers.delete("b") })) }],
  ["following", { user: change(db.user, "b", ({ following }) => ({ following: following.delete("a") })) }],
  ["a userline", { userline: db.userline.add(["b", "t"]) }],
  ["a userline", { userline: db.userline.delete(["a", "t"]) }],
  ["a timeline", { tweet: db.tweet.delete("t") }],
  ["a timeline", { timeline: db.timeline.add(["c", "t"]) }],
]);
