import fc from 'fast-check';

/** `FUZZ_SEED` chooses other inputs. `FUZZ_RUNS` is 100 by default, and every property scales with it. */
export const SEED = Number(process.env.FUZZ_SEED || 1);
const SCALE = Number(process.env.FUZZ_RUNS || 100) / 100;

export const TIMEOUT = 120_000 * Math.max(1, SCALE);

export const scaled = (runs: number) => Math.max(1, Math.round(runs * SCALE));

/** Checks a property `runs` times at the default scale, and shrinks the input on which it fails. */
export async function forAll<T>(input: fc.Arbitrary<T>, runs: number, check: (input: T) => unknown, seed = SEED) {
  const property = fc.asyncProperty(input, async (value) => void (await check(value)));
  await fc.assert(property, { seed, numRuns: scaled(runs), includeErrorInReport: true });
}
