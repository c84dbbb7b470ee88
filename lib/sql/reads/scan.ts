// Reads a builder's rows from one statement, some at a time.
import type { ObjectLiteral } from 'typeorm';
import { fingerprint, type Stored } from '../compiler/keys.js';
import { Statement } from '../compiler/statement.js';
import type { Database, RawRow } from '../connection/database.js';
import { isMany } from '../model/paths.js';
import type { Query } from '../typeorm/builder.js';
import { hasLoadListeners, loadsItself } from '../typeorm/loading.js';
import { type Fetch, selectedQuery } from './fetch.js';
import { pageKeysQuery, withWindow } from './page-query.js';
import type { PendingChildren } from './reader.js';
import type { Selection } from './selection.js';

/** Whether one statement gives whole rows, and no listener is to be called. */
function needsOneStatement({ metadata, withRelationIds, relations }: Selection): boolean {
  return (
    !withRelationIds &&
    !hasLoadListeners(metadata) &&
    [...relations].every(([relation, related]) => !isMany(relation) && needsOneStatement(related))
  );
}

function scanWindow(
  database: Database,
  { builder, window }: Fetch,
  query: Query,
  size: number,
): AsyncIterable<RawRow[]> {
  // A page's query reads one row past its limit.
  const limit = window.limit === undefined ? undefined : window.limit - 1;
  return database.scan(builder, withWindow(query, { ...window, limit }), size);
}

/** The rows, unless they need further queries, which cannot run beside the statement. */
export function scanRows(
  database: Database,
  fetch: Fetch,
  selection: Selection,
  size: number,
): AsyncIterable<ObjectLiteral[]> | undefined {
  if (!needsOneStatement(selection) || loadsItself(fetch.builder, selection.whole)) return undefined;
  const query = selectedQuery(fetch, selection, fetch.builder.clone(), fetch.settings);
  const noChildren: PendingChildren = new Map();
  return (async function* () {
    for await (const raws of scanWindow(database, fetch, query, size)) {
      yield raws.map((raw) => query.read(raw, noChildren));
    }
  })();
}

/** The primary keys of the rows. */
export async function* scanKeys(database: Database, fetch: Fetch, size: number): AsyncIterable<Stored[]> {
  const builder = fetch.builder.clone();
  const statement = Statement.on(builder, fetch.settings);
  const query = pageKeysQuery(builder, statement, fetch.order(builder, statement), fetch.window);
  let last: string | undefined;
  for await (const raws of scanWindow(database, fetch, query, size)) {
    const keys = raws.map((raw) => query.keyNames.map((name) => raw[name]));
    // A view may have equal rows. Their key finds them all, so it must not be in two batches.
    const start = keys.findIndex((key) => fingerprint(key) !== last);
    if (start >= 0) yield keys.slice(start);
    last = fingerprint(keys.at(-1)!);
  }
}
