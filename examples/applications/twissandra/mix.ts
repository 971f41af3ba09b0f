import { reading, type Transaction, writing } from "../application.js";
import type { Random } from "../random.js";
import { anyMember, freshId, timeBy } from "../workload.js";
import type { Twissandra } from "./schema.js";
import { addUser, follow, getTimeline, newTweet } from "./transactions.js";

/** Twissandra has no standard mix. */
const MIX = { newTweet: 50, getTimeline: 25, follow: 20, addUser: 5 };

export function next(db: Twissandra, random: Random, client: string): Transaction<Twissandra> {
  return draw(random.weighted(MIX), db, random, client);
}

export function draw(
  name: keyof typeof MIX,
  db: Twissandra,
  random: Random,
  client: string,
): Transaction<Twissandra> {
  const date = timeBy(db.tweet);
  const id = freshId(random, client, date);
  const anyUser = (): string => anyMember(random, db.userName)[1];

  switch (name) {
    case "addUser": {
      // A few people ask for a name that is taken.
      const account = { name: `user${random.int(0, 20 * db.user.size)}`, password: random.text(8, 16) };
      return writing(name, addUser, { id, ...account });
    }
    case "follow":
      return writing(name, follow, { follower: anyUser(), followed: anyUser() });
    case "newTweet":
      return writing(name, newTweet, { id, author: anyUser(), body: random.text(20, 140), date });
    case "getTimeline":
      return reading(name, getTimeline, { user: anyUser() });
  }
}
