import { growth, mapFixture } from "../support/growth.js";
import { sized } from "../support/settings.js";

const KEYS = 100;

export default growth(
  "commits",
  sized([1_000, 100_000], [2, 20]),
  (commits) => mapFixture(KEYS, commits),
  1.5,
);
