import { compare } from "../support/comparison.js";
import { CHANGES, divergedMap } from "../support/maps.js";
import { openMergeAndSave } from "../support/merging.js";

export default compare({
  label: () => `open it, merge ${CHANGES} changes a side, save`,
  rounds: 5,
  limit: 0.25,
  fixture: (name) => divergedMap(name, 1),
  run: openMergeAndSave,
});
