import { counter, openStore, relational } from "mrdt";

/** An ordinary class, which knows nothing of replicas. */
class Playlist {
  constructor(
    readonly songs: readonly string[] = [],
    readonly likes: ReadonlyMap<string, number> = new Map(),
  ) {}

  add(song: string): Playlist {
    return new Playlist([...this.songs, song], this.likes);
  }

  remove(song: string): Playlist {
    return new Playlist(
      this.songs.filter((other) => other !== song),
      new Map([...this.likes].filter(([other]) => other !== song)),
    );
  }

  playNext(song: string): Playlist {
    return new Playlist([song, ...this.songs.filter((other) => other !== song)], this.likes);
  }

  like(song: string): Playlist {
    return new Playlist(this.songs, new Map(this.likes).set(song, (this.likes.get(song) ?? 0) + 1));
  }

  toString(): string {
    return this.songs.map((song) => `${song} (${this.likes.get(song) ?? 0})`).join(", ");
  }
}

const PlaylistType = relational({
  name: "playlist",
  empty: new Playlist(),
  relations: {
    songs: { set: (list) => list.songs },
    order: { sequence: (list) => list.songs, within: "songs" },
    likes: { entries: (list) => list.likes, values: counter(), within: "songs" },
  },
  build: ({ order, likes }) => new Playlist(order, new Map(likes)),
});

// With a path as its argument this makes a Git repository. Without one, the store is in memory.
const store = await openStore({ type: PlaylistType, dir: process.argv[2] });
const home = await store.replica("home");
await home.update(() => new Playlist(["Aria", "Bolero", "Canon"]));
const car = await store.replica("car");
await car.pull(home);

await home.update((list) => list.remove("Bolero").like("Canon").add("Dirge"));
await car.update((list) => list.like("Bolero").like("Canon").playNext("Canon"));
await home.sync(car);

// Both likes of Canon count, and it has moved. The like of Bolero went with the song.
console.log(String(home.value));
await store.close();
