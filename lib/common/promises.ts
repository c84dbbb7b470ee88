/** Like `Promise.all`, but it waits for all even if one fails, so that no query outlives its request. */
export async function allFinished<T extends readonly unknown[] | []>(
  promises: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  try {
    return await Promise.all(promises);
  } catch (error) {
    for (const outcome of await Promise.allSettled(promises)) if (outcome.status === 'rejected') throw outcome.reason;
    throw error;
  }
}

/** Runs each task once the one before it has finished. */
export async function inOrder<T>(tasks: readonly (() => Promise<T>)[]): Promise<T[]> {
  const results: T[] = [];
  for (const task of tasks) results.push(await task());
  return results;
}

interface Resolvers<T> {
  readonly promise: Promise<T>;
  resolve(this: void, value: T): void;
  reject(this: void, reason: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function withResolvers<T>(): Resolvers<T> {
  let callbacks!: Omit<Resolvers<T>, 'promise'>;
  const promise = new Promise<T>((resolve, reject) => (callbacks = { resolve, reject }));
  return { promise, ...callbacks };
}
