import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { counter, map, openStore, type Replica, record, register, type Value } from "mrdt";
import { serve } from "mrdt/server";

/*
 * Box offices sell seats of one show. A seat must be sold once only, so a sale is exclusive under the seats that it
 * takes. Sales of other seats do not wait for it, and programmes are sold with no hub at all.
 */

const Show = record({ seats: map(register("")), programmes: counter() });
type Show = Value<typeof Show>;

class Taken extends Error {}

const dir = mkdtempSync(join(tmpdir(), "show-"));
const hub = await serve({ dir });

/** All of the seats, or none. */
async function book(office: Replica<Show>, guest: string, wanted: string[]): Promise<boolean> {
  try {
    await office.exclusive(hub.url, wanted, (show) => {
      if (wanted.some((seat) => show.seats.has(seat))) throw new Taken();
      return { ...show, seats: wanted.reduce((seats, seat) => seats.set(seat, guest), show.seats) };
    });
    return true;
  } catch (error) {
    if (error instanceof Taken) return false;
    throw error;
  }
}

const stores = await Promise.all([
  openStore({ type: Show }),
  openStore({ type: Show }),
  openStore({ type: Show }),
]);
const [north, south, web] = await Promise.all([
  stores[0].replica("north"),
  stores[1].replica("south"),
  stores[2].replica("web"),
]);

// Ann and Ben both want A2.
const [ann, ben, cy] = await Promise.all([
  book(north, "Ann", ["A1", "A2"]),
  book(south, "Ben", ["A2", "A3"]),
  book(south, "Cy", ["B1"]),
]);
console.log("one of Ann and Ben is seated:", ann !== ben);
console.log("Cy is seated:", cy);

// Cy looks at the web site, which has not heard of the sale yet.
await web.waitFor(south.token(), { remote: hub.url });
console.log("B1 on the web:", web.value.seats.get("B1"));
console.log("seats sold:", (await web.read(hub.url)).seats.size);

await hub.close();
await north.update((show) => ({ ...show, programmes: show.programmes + 1 }));
console.log("programmes sold offline:", north.value.programmes);
await book(north, "Di", ["C1"]).catch((error) => console.log("a seat offline:", error.code));
await Promise.all(stores.map((store) => store.close()));
rmSync(dir, { recursive: true });
