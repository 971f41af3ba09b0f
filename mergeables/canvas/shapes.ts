/** The pixels from `left` to `right` and from `top` to `bottom`, all included. */
export interface Box {
  readonly left: number;
  readonly top: number;
  readonly right: number;
  readonly bottom: number;
}

/** How much of a box a shape covers. For one pixel it is never `"some"`. */
export type Region = (box: Box) => "all" | "some" | "none";

export function rectangle({ left, top, right, bottom }: Box): Region {
  return (box) => {
    if (
      Math.max(left, box.left) > Math.min(right, box.right) ||
      Math.max(top, box.top) > Math.min(bottom, box.bottom)
    )
      return "none";
    return left <= box.left && top <= box.top && box.right <= right && box.bottom <= bottom ? "all" : "some";
  };
}

/** The pixels whose distance from the centre rounds to `radius` or less. */
export function disc(x: number, y: number, radius: number): Region {
  const limit = radius < 0 ? -1 : radius * (radius + 1);
  return ({ left, top, right, bottom }) => {
    const nearest = Math.max(left - x, 0, x - right) ** 2 + Math.max(top - y, 0, y - bottom) ** 2;
    const farthest = Math.max(x - left, right - x) ** 2 + Math.max(y - top, bottom - y) ** 2;
    return nearest > limit ? "none" : farthest <= limit ? "all" : "some";
  };
}

/** One pixel for each step along the longer axis. It is the same from either end. */
export function line(x0: number, y0: number, x1: number, y1: number): Region {
  if (Math.abs(y1 - y0) > Math.abs(x1 - x0)) {
    const mirrored = line(y0, x0, y1, x1);
    return ({ left, top, right, bottom }) => mirrored({ left: top, top: left, right: bottom, bottom: right });
  }
  if (x0 > x1) return line(x1, y1, x0, y0);
  const yAt = (x: number): number => y0 + (x === x0 ? 0 : Math.round(((x - x0) * (y1 - y0)) / (x1 - x0)));
  return ({ left, top, right, bottom }) => {
    const [from, to] = [Math.max(left, x0), Math.min(right, x1)];
    if (from > to || Math.max(yAt(from), yAt(to)) < top || Math.min(yAt(from), yAt(to)) > bottom)
      return "none";
    return left === right && top === bottom ? "all" : "some";
  };
}

export function intersection(a: Region, b: Region): Region {
  return (box) => {
    const [first, second] = [a(box), b(box)];
    return first === "all" || second === "none" ? second : first;
  };
}

export function difference(a: Region, b: Region): Region {
  return intersection(a, (box) => (({ all: "none", some: "some", none: "all" }) as const)[b(box)]);
}
