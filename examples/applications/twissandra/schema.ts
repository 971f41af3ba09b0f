import { map, record, set, sortedSet, type Value } from "mrdt";
import { columns } from "../tables.js";

export interface Account {
  readonly name: string;
  readonly password: string;
}

export interface Tweet {
  readonly author: string;
  readonly body: string;
  readonly date: number;
}

const User = record({ account: columns<Account>(), following: set<string>(), followers: set<string>() });

/** Tweets' ids sort by time, so each user's entries do too. */
type LineEntry = readonly [user: string, tweet: string];

export const Twissandra = record({
  user: map<string, Value<typeof User>>(User),
  userName: sortedSet<readonly [name: string, user: string]>(),
  tweet: map<string, Tweet>(columns()),
  /** What each user wrote. */
  userline: sortedSet<LineEntry>(),
  /** What each user reads. */
  timeline: sortedSet<LineEntry>(),
});

export type Twissandra = Value<typeof Twissandra>;
