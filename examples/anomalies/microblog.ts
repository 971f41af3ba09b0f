import { defineOperations, map, record, register, set } from "mrdt";
import type { InvariantOptions } from "mrdt/testing";

const microblog = defineOperations({
  type: record({
    names: map<number, string>(register("")),
    tweets: map<number, string>(register("")),
    timeline: set<number>(),
  }),
  operations: {
    addUser(db, { id, name }: { id: number; name: string }) {
      if (db.names.has(id) || [...db.names.values()].includes(name)) throw new Error("That user exists.");
      return { ...db, names: db.names.set(id, name) };
    },
    // Two edits, so that only the order of delivery keeps the reference whole.
    tweet: (db, id: number) => ({ ...db, tweets: db.tweets.set(id, "Hello") }),
    addToTimeline(db, id: number) {
      if (!db.tweets.has(id)) throw new Error("There is no such tweet.");
      return { ...db, timeline: db.timeline.add(id) };
    },
  },
});

export default {
  operations: microblog,
  inputs: {
    addUser: [
      { id: 1, name: "ann" },
      { id: 2, name: "ann" },
      { id: 3, name: "bob" },
    ],
    tweet: [1, 2],
    addToTimeline: [1, 2],
  },
  invariants: {
    "user names are unique": ({ names }) => new Set(names.values()).size === names.size,
    "the timeline's tweets exist": ({ timeline, tweets }) => [...timeline].every((id) => tweets.has(id)),
  },
} satisfies InvariantOptions<typeof microblog>;
