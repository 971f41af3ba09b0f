import { counter, map, openStore, queue, type Replica, record, register, type Value } from "mrdt";

/*
 * Workers take jobs from their own replicas, with no coordination. No job is lost, and none returns once it is
 * done. Two workers that are apart may do the same job, so results are kept by job, where twice is as good as once.
 */

const Work = record({
  jobs: queue<number>(),
  squares: map<number, number>(register(0)),
  attempts: counter(),
});
type Work = Value<typeof Work>;

/** Taking a job and recording its result are one edit, so no replica sees one without the other. */
async function work(worker: Replica<Work>): Promise<void> {
  await worker.update((state) => {
    const [job, jobs] = state.jobs.pop();
    if (job === undefined) return state;
    return { jobs, squares: state.squares.set(job, job * job), attempts: state.attempts + 1 };
  });
}

const store = await openStore({ type: Work });
const producer = await store.replica("producer");
await producer.update((state) => ({ ...state, jobs: state.jobs.push(1, 2, 3) }));
const workers = [await producer.fork("worker-1"), await producer.fork("worker-2")];

// While apart, both workers do job 1, and the producer adds more.
for (const worker of workers) await work(worker);
await producer.update((state) => ({ ...state, jobs: state.jobs.push(4, 5) }));
await producer.sync(...workers);
console.log("waiting:", producer.value.jobs);

// Workers that sync around each job take turns.
while (producer.value.jobs.size > 0) {
  for (const worker of workers) {
    await worker.sync(producer);
    await work(worker);
    await worker.sync(producer);
  }
}
console.log("results:", producer.value.squares);
console.log("attempts:", producer.value.attempts);
await store.close();
