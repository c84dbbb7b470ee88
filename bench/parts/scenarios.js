import { SCENARIOS } from '../scenarios.js';
import { compare, printComparison, printGeomean } from '../support/comparison.js';

/** A quick run stops timing this long after the process began, however long the build and the seeding took. */
const QUICK_DEADLINE = 38_000;

export async function run(stage, { quick }) {
  const results = await compare(stage, SCENARIOS, quick ? { each: 3000, deadline: QUICK_DEADLINE } : { each: 6000 });
  printComparison('100,000 tracks', results);
  printGeomean(results);
}
