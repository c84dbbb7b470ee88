import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { quantile } from './statistics.js';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

/** The bytes that survive a full collection. */
export function liveHeap() {
  collect();
  collect();
  return process.memoryUsage().heapUsed;
}

/** The bytes that `work` allocates. The median ignores the few turns in which a collection falls. */
export async function allocatedBy(work) {
  const samples = [];
  for (let turn = 0; turn < 5; turn++) {
    collect({ type: 'minor' });
    const before = process.memoryUsage().heapUsed;
    await work();
    samples.push(process.memoryUsage().heapUsed - before);
  }
  return quantile(samples, 0.5);
}
