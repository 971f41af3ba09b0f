import { compare } from "../support/comparison.js";
import { CHANGES, divergedMap } from "../support/maps.js";
import { openMergeAndSave } from "../support/merging.js";

export default compare({
  label: () => `open it, merge ${CHANGES} commits a side, save`,
  rounds: 3,
  fixture: (name) => divergedMap(name, CHANGES),
  run: openMergeAndSave,
});
