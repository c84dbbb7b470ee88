import type { DataSource, QueryRunner } from 'typeorm';
import { dataSourceOf } from './builder.js';

type ResultCache = NonNullable<DataSource['queryResultCache']>;

/** For each connection that must not use the cache, how many callers want that. */
const bypassing = new WeakMap<QueryRunner, number>();
const wrapped = new WeakSet<ResultCache>();

// A hook's `save` reads rows with builders of its own, so the cache itself is the only place where all can be stopped.
function wrap(cache: ResultCache): void {
  const [get, store] = [cache.getFromCache.bind(cache), cache.storeInCache.bind(cache)];
  const bypasses = (runner: QueryRunner | undefined): boolean => Boolean(runner && bypassing.get(runner));
  cache.getFromCache = (options, runner) => (bypasses(runner) ? Promise.resolve(undefined) : get(options, runner));
  cache.storeInCache = (options, saved, runner) =>
    bypasses(runner) ? Promise.resolve() : store(options, saved, runner);
  wrapped.add(cache);
}

/** While `work` runs, TypeORM's result cache neither answers the connection's queries nor keeps their results. */
export async function uncached<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  const cache = dataSourceOf(runner).queryResultCache;
  if (!cache) return work();
  if (!wrapped.has(cache)) wrap(cache);
  bypassing.set(runner, (bypassing.get(runner) ?? 0) + 1);
  try {
    return await work();
  } finally {
    bypassing.set(runner, bypassing.get(runner)! - 1);
  }
}
