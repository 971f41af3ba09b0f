/**
 * Visits each node after all that must come before it, or stops and returns a cycle, in which each node must come
 * before the next. `waitsFor` gives any such predecessor that has not been visited yet.
 */
export function visitInOrder<T>(
  nodes: Iterable<T>,
  waitsFor: (node: T) => T | undefined,
  visit: (node: T) => void,
): T[] | undefined {
  const entered = new Set<T>();
  for (const root of nodes) {
    if (entered.has(root)) continue;
    entered.add(root);
    const path = [root];
    while (path.length > 0) {
      const next = waitsFor(path.at(-1) as T);
      if (next === undefined) visit(path.pop() as T);
      else if (entered.has(next)) return path.slice(path.indexOf(next)).reverse();
      else {
        entered.add(next);
        path.push(next);
      }
    }
  }
  return undefined;
}
