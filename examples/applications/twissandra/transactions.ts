import { change, existing, first, lastUnder, under } from "../tables.js";
import type { Account, Tweet, Twissandra } from "./schema.js";

// A transaction that is refused returns the database as it was.

export interface AddUserInput extends Account {
  readonly id: string;
}

export function addUser(db: Twissandra, { id, ...account }: AddUserInput): Twissandra {
  if (first(under(db.userName, [account.name]))) return db;
  return {
    ...db,
    user: db.user.update(id, (blank) => ({ ...blank, account })),
    userName: db.userName.add([account.name, id]),
  };
}

export interface FollowInput {
  readonly follower: string;
  readonly followed: string;
}

export function follow(db: Twissandra, { follower, followed }: FollowInput): Twissandra {
  const reader = db.user.get(follower);
  if (!reader || !db.user.has(followed) || follower === followed || reader.following.has(followed)) return db;
  const user = db.user.set(follower, { ...reader, following: reader.following.add(followed) });
  return { ...db, user: change(user, followed, ({ followers }) => ({ followers: followers.add(follower) })) };
}

export interface NewTweetInput extends Tweet {
  readonly id: string;
}

/** Posts a tweet to the timelines of its author and of every follower. */
export function newTweet(db: Twissandra, { id, ...tweet }: NewTweetInput): Twissandra {
  const author = db.user.get(tweet.author);
  if (!author) return db;
  return {
    ...db,
    tweet: db.tweet.set(id, tweet),
    userline: db.userline.add([tweet.author, id]),
    timeline: [tweet.author, ...author.followers].reduce(
      (lines, reader) => lines.add([reader, id]),
      db.timeline,
    ),
  };
}

/** A user's last 40 tweets to read, the newest first, each with its author's name. */
export function getTimeline(
  db: Twissandra,
  { user }: { readonly user: string },
): (Tweet & { name: string })[] {
  return lastUnder(db.timeline, [user], 40).map(([, id]) => {
    const tweet = existing(db.tweet, id);
    return { ...tweet, name: existing(db.user, tweet.author).account.name };
  });
}
