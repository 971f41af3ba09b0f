import type { Commit } from "../protocol.js";
import { svg } from "./dom.js";
import { colorOf } from "./widgets.js";

/** As in the style sheet. */
const ROW = 30;
const LANE = 22;
/** With many lanes, they move closer to stay within this. */
const MAX_WIDTH = 220;

export interface Layout {
  readonly commits: readonly Commit[];
  /** The replicas, from left to right. */
  readonly lanes: readonly string[];
  /** The commits that an earlier page leads to. */
  readonly continued: readonly string[];
  /** A filtered log leaves out parents, and so has no lines. */
  readonly hasLines: boolean;
}

/** Draws each commit in the lane of the replica that made it, level with its row. */
export function drawGraph({ commits, lanes, continued, hasLines }: Layout): {
  drawing: SVGElement;
  width: number;
} {
  const gap = Math.min(LANE, MAX_WIDTH / Math.max(1, lanes.length));
  const rows = new Map(commits.map(({ id }, row) => [id, row]));
  const laneOf = (commit: Commit): number => Math.max(0, lanes.indexOf(commit.replica));
  const x = (lane: number): number => 18 + lane * gap;
  const y = (row: number): number => (row + 0.5) * ROW;
  const isFree = (lane: number, from: number, to: number): boolean =>
    commits.slice(from + 1, to).every((commit) => laneOf(commit) !== lane);

  function line(child: Commit, row: number, parentId: string, isFirst: boolean): SVGElement {
    const end = rows.get(parentId) ?? commits.length + 1;
    const parent = commits[end] ?? child;
    const [own, other] = [laneOf(child), laneOf(parent)];
    const usual = isFirst ? [own, other] : commits[end] ? [other] : [];
    // A line never runs through a commit that it does not belong to. Where no lane is free, it runs between two.
    const via = usual.find((lane) => isFree(lane, row, end)) ?? other + (own < other ? -0.4 : 0.4);
    const turn = (from: number, to: number, top: number, bottom: number): string =>
      `C${x(from)} ${(top + bottom) / 2} ${x(to)} ${(top + bottom) / 2} ${x(to)} ${bottom}`;
    const [top, bottom] = [y(row), y(end)];
    const way =
      end === row + 1
        ? turn(own, other, top, bottom)
        : `${turn(own, via, top, top + ROW * 0.7)}V${bottom - ROW * 0.7}${turn(via, other, bottom - ROW * 0.7, bottom)}`;
    const color = colorOf((isFirst ? child : parent).replica);
    return svg("path", {
      class: `line ${color}${isFirst ? "" : " merged"}`,
      d: `M${x(own)} ${top}${way}`,
      "data-child": child.id,
    });
  }

  const lines = commits.flatMap((commit, row) =>
    commit.parents.map((id, i) => line(commit, row, id, i === 0)),
  );
  const entries = commits.map(
    (commit, row) =>
      continued.includes(commit.id) &&
      isFree(laneOf(commit), -1, row) &&
      svg("path", { class: `line ${colorOf(commit.replica)}`, d: `M${x(laneOf(commit))} 0V${y(row)}` }),
  );
  const dots = commits.map((commit, row) =>
    svg("circle", {
      class: commit.kind === "root" ? "root" : `${commit.kind} ${colorOf(commit.replica)}`,
      cx: x(laneOf(commit)),
      cy: y(row),
      r: Math.max(2, Math.min(4.5, gap / 2)),
    }),
  );
  const [width, height] = [x(lanes.length - 1) + 16, commits.length * ROW];
  return {
    width,
    drawing: svg("svg", { width, height, "aria-hidden": "true" }, hasLines && [lines, entries], dots),
  };
}
