import type { Condition } from "../application.js";
import { always, failing, ifCoordinated, repeated } from "../checks.js";
import type { Twissandra } from "./schema.js";

export const conditions: readonly Condition<Twissandra>[] = [
  ifCoordinated("user names are unique", (db) =>
    repeated(db.user.values(), "name", ({ account }) => account.name),
  ),
  always("a user can be found by name", (db) =>
    failing(db.user, "user", ([id, { account }]) => db.userName.has([account.name, id])),
  ),
  always("following and followers mirror each other", function* (db) {
    for (const [id, { following, followers }] of db.user) {
      yield* failing(following, `${id} follows`, (other) => db.user.get(other)?.followers.has(id) === true);
      yield* failing(
        followers,
        `${id} is followed by`,
        (other) => db.user.get(other)?.following.has(id) === true,
      );
    }
  }),
  always("a userline holds exactly its user's tweets", function* (db) {
    yield* failing(db.userline, "entry", ([user, id]) => db.tweet.get(id)?.author === user);
    yield* failing(db.tweet, "tweet", ([id, { author }]) => db.userline.has([author, id]));
  }),
  always("a timeline's tweets exist, and are by its user or someone followed", (db) =>
    failing(db.timeline, "entry", ([user, id]) => {
      const author = db.tweet.get(id)?.author;
      return author !== undefined && (author === user || db.user.get(user)?.following.has(author) === true);
    }),
  ),
];
