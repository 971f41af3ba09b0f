/** A lookup that keeps one thing for each owner and remote, by the remote's id, for as long as the owner lives. */
export function perRemote<O extends object, T>(
  make: (owner: O, id: string) => T,
): (owner: O, address: { readonly id: string }) => T {
  const all = new WeakMap<O, Map<string, T>>();
  return (owner, { id }) => {
    const known = all.get(owner) ?? new Map<string, T>();
    const found = known.get(id) ?? make(owner, id);
    all.set(owner, known.set(id, found));
    return found;
  };
}
