import { canvas, counter, list, map, record, register, set, text } from "mrdt";

export const Board = record({
  title: register(""),
  votes: counter(),
  notes: text(),
  steps: list(register("")),
  labels: set(),
  stock: map(record({ shelf: register(""), count: counter() })),
  sketch: canvas({ width: 96, height: 64, mix: "average", background: "#eaf4ff" }),
});

/** Three replicas plan a garden. Gives the ids of the commits that tests look at. */
export async function planGarden(store) {
  const edit = (replica, message, change) => replica.update((v) => ({ ...v, ...change(v) }), { message });
  const restock = (name, by) => (v) => ({
    stock: v.stock.update(name, (item) => ({ shelf: item.shelf || "A1", count: item.count + by })),
  });
  const fill = { fill: true };

  const laptop = await store.replica("laptop");
  await edit(laptop, "Name the board", () => ({ title: "Garden" }));
  await edit(laptop, "Start the notes", (v) => ({ notes: v.notes.insert(0, "Sow beans in May.") }));
  await edit(laptop, "List the steps", (v) => ({ steps: v.steps.push("sow", "dig", "water") }));
  const [phone, tablet] = [await laptop.fork("phone"), await laptop.fork("tablet")];
  await edit(phone, "Buy seeds", restock("seeds", 12));
  await edit(tablet, "Draw the lawn", (v) => ({
    sketch: v.sketch.rectangle(0, 46, 96, 18, "#58b368", fill),
  }));
  const moved = await edit(laptop, "Dig first", (v) => ({ steps: v.steps.move(1, 0) }));
  await edit(phone, "Buy stakes", restock("stakes", 6));
  await edit(tablet, "Label the plan", (v) => ({ labels: v.labels.add("spring") }));
  await laptop.pull(phone);
  await laptop.pull(tablet);
  await phone.pull(laptop);
  const base = laptop.head;
  await store.tag("draft", base);

  await edit(laptop, "Vote for beans", (v) => ({ votes: v.votes + 2 }));
  await edit(phone, "Vote, and add a note", (v) => ({
    votes: v.votes + 3,
    notes: v.notes.insert(v.notes.length, " Water daily."),
  }));
  await edit(tablet, "Buy compost", restock("compost", 2));
  await edit(laptop, "Draw the sun", (v) => ({ sketch: v.sketch.circle(74, 16, 11, "#ffc531", fill) }));
  await edit(phone, "Draw the shed", (v) => ({
    sketch: v.sketch.rectangle(14, 24, 28, 26, "#c4553b", fill),
  }));
  await edit(laptop, "Sow earlier", (v) => ({ notes: v.notes.splice(13, 3, "April") }));
  await laptop.pull(phone);
  const merge = laptop.head;
  await edit(tablet, "Rename the board", () => ({ title: "Kitchen garden" }));
  await phone.pull(tablet);
  return { moved, base, merge };
}
