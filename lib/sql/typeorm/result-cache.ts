import { createHash, randomUUID } from 'node:crypto';
import type { DataSource, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { dataSourceOf } from './builder.js';

type ResultCache = NonNullable<DataSource['queryResultCache']>;

/** For each connection that must not use the cache, how many callers want that. */
const bypassing = new WeakMap<QueryRunner, number>();
const wrapped = new WeakSet<ResultCache>();

const fingerprints = new WeakMap<DataSource, string>();

/** Text that is equal for data sources which read the same rows, also in other processes. */
function fingerprintOf({ options }: DataSource): string {
  type Settings = Record<string, unknown>;
  const { replication, extra } = options as { replication?: { master?: Settings }; extra?: Settings };
  const names = [
    'host',
    'port',
    'socketPath',
    'database',
    'schema',
    'username',
    'user',
    'options',
    'url',
    'uri',
    'connectionString',
  ];
  const place = [options as unknown as Settings, replication?.master, extra].map((given) =>
    names.map((name) => given?.[name]),
  );
  const text = JSON.stringify(place).replaceAll(/:[^:@/]*@/g, '@');
  const isShared = place.flat().some(Boolean) && options.database !== ':memory:';
  return isShared ? createHash('sha256').update(text).digest('base64url') : randomUUID();
}

/**
 * Makes a data source's result cache obey {@link uncached}, and key each result by its database as well as by its SQL.
 * TypeORM reads rows with builders of its own too, so the cache itself is the only place that reaches them all.
 */
export function guardResultCache({ queryResultCache: cache }: DataSource): void {
  if (!cache || wrapped.has(cache)) return;
  const [get, store] = [cache.getFromCache.bind(cache), cache.storeInCache.bind(cache)];
  const bypasses = (runner: QueryRunner | undefined): boolean => Boolean(runner && bypassing.get(runner));
  const keyed: <T extends { query?: string }>(entry: T, runner: QueryRunner | undefined) => T = (entry, runner) => {
    if (!runner || !entry.query) return entry;
    const source = dataSourceOf(runner);
    return { ...entry, query: `${entry.query} -- SOURCE: ${memo(fingerprints, source, () => fingerprintOf(source))}` };
  };
  cache.getFromCache = (entry, runner) =>
    bypasses(runner) ? Promise.resolve(undefined) : get(keyed(entry, runner), runner);
  cache.storeInCache = (entry, saved, runner) =>
    bypasses(runner) ? Promise.resolve() : store(keyed(entry, runner), saved, runner);
  wrapped.add(cache);
}

/** While `work` runs, TypeORM's result cache neither answers the connection's queries nor keeps their results. */
export async function uncached<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  guardResultCache(dataSourceOf(runner));
  bypassing.set(runner, (bypassing.get(runner) ?? 0) + 1);
  try {
    return await work();
  } finally {
    bypassing.set(runner, bypassing.get(runner)! - 1);
  }
}
