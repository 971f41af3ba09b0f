import { growth, mapFixture } from "../support/growth.js";
import { sized } from "../support/settings.js";

export default growth("keys", sized([100_000, 1_000_000], [100, 1_000]), (keys) => mapFixture(keys), 2);
