export const [RYW, MR, MW] = ["read-your-writes", "monotonic-reads", "monotonic-writes"];

/**
 * A history from a string for each session. `x=1` is a write and `x=1?` an uncertain one. `x:1` is a read, `x:1!` a
 * strong one, and `x:-` found nothing.
 */
export const historyOf = (sessions) =>
  Object.entries(sessions).flatMap(([session, operations]) =>
    operations.split(" ").map((operation) => {
      const [, key, sign, value, mark] = operation.match(/^(\w+)([=:])(\d+|-)([!?]?)$/);
      return {
        session,
        kind: sign === "=" ? "write" : "read",
        key,
        value: value === "-" ? null : Number(value),
        ...(mark && { [mark === "!" ? "strong" : "uncertain"]: true }),
      };
    }),
  );
