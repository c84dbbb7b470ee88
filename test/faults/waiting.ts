import { setTimeout as pause } from 'node:timers/promises';

/** Long enough for a loaded machine: only something that would never end takes this long. */
const PATIENCE = 60_000;

export async function until(what: string, test: () => unknown) {
  for (const deadline = Date.now() + PATIENCE; Date.now() < deadline; await pause(25)) if (await test()) return;
  throw new Error(`Gave up waiting until ${what}.`);
}

export function unlessStuck<T>(what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout;
  const stuck = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`Gave up waiting for ${what}.`)), PATIENCE);
  });
  return Promise.race([work, stuck]).finally(() => clearTimeout(timer));
}

/** Like `Promise.all`, for work that may take long so long as some of it keeps finishing. */
export async function allUnlessStuck<T>(what: string, work: Promise<T>[]): Promise<T[]> {
  const pending = new Set(work);
  while (pending.size > 0) {
    const [done] = await unlessStuck(what, Promise.race([...pending].map((one) => one.then(() => [one]))));
    pending.delete(done);
  }
  return Promise.all(work);
}
