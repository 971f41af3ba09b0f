/*
 * The paper's definitions, by exhaustive search and with no notion of a bad pattern. Each pair in each relation is a
 * variable, each instance of an axiom is a clause, and a history is consistent if some assignment meets them all.
 */

/** Tries each set of the uncertain writes as those that happened. */
export function oracle(history, options) {
  const doubtful = history.find((op) => op.uncertain && !op.happened);
  if (!doubtful) return satisfiable(axioms(history, options));
  return [[], [{ ...doubtful, happened: true }]].some((outcome) =>
    oracle(history.toSpliced(history.indexOf(doubtful), 1, ...outcome), options),
  );
}

function axioms(ops, { consistency = "causal", strong, writeThrough, readBack }) {
  const n = ops.length;
  const all = [...ops.keys()];
  const clauses = [];
  const implies = (premises, ...conclusions) => clauses.push([...premises.map((p) => -p), ...conclusions]);
  let relations = 0;
  const relation = () => {
    const first = 1 + relations++ * n * n;
    return (a, b) => first + a * n + b;
  };
  const strictOrder = (set) => {
    const order = relation();
    for (const a of set) {
      implies([order(a, a)]);
      for (const b of set)
        for (const c of set) if (a !== b && b !== c) implies([order(a, b), order(b, c)], order(a, c));
    }
    return order;
  };
  const pairs = (set) => set.flatMap((a) => set.map((b) => [a, b]));
  const so = (a, b) => a < b && ops[a].session === ops[b].session && !ops[a].uncertain;

  const writes = all.filter((a) => ops[a].kind === "write");
  const arb = strictOrder(writes);
  for (const [a, b] of pairs(writes)) if (a < b) implies([], arb(a, b), arb(b, a));

  // The one addition to the paper: there is a time order, in which no value is read before it is written.
  const time = strictOrder(all);
  for (const [a, b] of pairs(all)) if (so(a, b)) implies([], time(a, b));

  const level = (guarantees, isStrong) => {
    const has = (name) => [guarantees].flat().includes(name);
    const set = all.filter((a) => writes.includes(a) || Boolean(ops[a].strong) === isStrong);
    const [vis, acyclic] = [relation(), strictOrder(set)];
    for (const [a, b] of pairs(set)) {
      implies([vis(a, b)], acyclic(a, b));
      if (writes.includes(a) && writes.includes(b)) implies([vis(a, b)], arb(a, b));
      if (so(a, b) && (has("read-your-writes") || has("causal"))) implies([], vis(a, b));
      for (const c of set) {
        if (has("monotonic-reads") && so(b, c)) implies([vis(a, b)], vis(a, c));
        if (has("monotonic-writes") && so(a, b)) implies([vis(b, c)], vis(a, c));
        if (has("causal")) implies([vis(a, b), vis(b, c)], vis(a, c));
      }
    }
    // A read returns the last write that it sees. As arb extends vis, that is one of the maximal ones.
    for (const read of set.filter((a) => !writes.includes(a))) {
      const related = writes.filter((a) => ops[a].key === ops[read].key);
      const returned = related.filter((a) => ops[a].value === ops[read].value);
      if (ops[read].value !== null) implies([], ...returned.map((a) => vis(a, read)));
      for (const a of returned) implies([], time(a, read));
      for (const a of related)
        if (!returned.includes(a)) implies([vis(a, read)], ...returned.map((b) => arb(a, b)));
    }
    return { set, vis };
  };
  const carry = (from, to) => {
    for (const [a, b] of pairs(from.set))
      for (const c of to.set) if (to.set.includes(a) && so(b, c)) implies([from.vis(a, b)], to.vis(a, c));
  };

  const weakLevel = level(consistency, false);
  const strongLevel = strong && level(strong, true);
  if (writeThrough) carry(weakLevel, strongLevel);
  if (readBack) carry(strongLevel, weakLevel);
  return clauses;
}

/** Backtracks over both values of each variable, after setting those that a clause leaves no choice in. */
function satisfiable(clauses, assumed = []) {
  const truths = new Set(assumed);
  let open = clauses;
  for (let known = -1; known !== truths.size; ) {
    known = truths.size;
    const rest = [];
    for (const clause of open) {
      if (clause.some((literal) => truths.has(literal))) continue;
      const free = clause.filter((literal) => !truths.has(-literal));
      if (free.length === 0) return false;
      if (free.length === 1) truths.add(free[0]);
      else rest.push(free);
    }
    open = rest;
  }
  // Setting all that is left to false meets every clause that has a negation.
  const choice = open.find((clause) => clause.every((literal) => literal > 0))?.[0];
  return choice === undefined || satisfiable(open, [choice]) || satisfiable(open, [-choice]);
}
