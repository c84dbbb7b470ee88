// Reads a builder's rows from one statement, some at a time.
import type { ObjectLiteral } from 'typeorm';
import { pageKeysQuery, withRange } from '../builders/page-query.js';
import { fingerprint, type StoredValues } from '../compiler/keys.js';
import { Statement } from '../compiler/statement.js';
import type { Database, RawRow } from '../connection/database.js';
import { isMany } from '../model/paths.js';
import type { Selection } from '../model/selection.js';
import type { Query } from '../typeorm/builder.js';
import { hasLoadListeners } from '../typeorm/loading.js';
import { type FetchSpec, selectedQuery, suitsOwnLoader } from './fetch.js';
import type { PendingChildren } from './reader.js';

/** Whether one statement gives whole rows, and no listener is to be called. */
function needsOneStatement({ metadata, withRelationIds, relations }: Selection): boolean {
  return (
    !withRelationIds &&
    !hasLoadListeners(metadata) &&
    [...relations].every(([relation, related]) => !isMany(relation) && needsOneStatement(related))
  );
}

function scanRange(
  database: Database,
  { builder, range }: FetchSpec,
  query: Query,
  size: number,
): AsyncIterable<RawRow[]> {
  // A page's query reads one row past its limit.
  const limit = range.limit === undefined ? undefined : range.limit - 1;
  return database.scan(builder, withRange(query, { ...range, limit }), size);
}

/** The rows, unless they need further queries, which cannot run beside the statement. */
export function scanRows(
  database: Database,
  spec: FetchSpec,
  selection: Selection,
  size: number,
): AsyncIterable<ObjectLiteral[]> | undefined {
  if (!needsOneStatement(selection) || !suitsOwnLoader(spec.builder, selection)) return undefined;
  const query = selectedQuery(spec, selection, spec.builder.clone(), spec.settings);
  const noChildren: PendingChildren = new Map();
  return (async function* () {
    for await (const raws of scanRange(database, spec, query, size)) {
      yield raws.map((raw) => query.read(raw, noChildren));
    }
  })();
}

/** The primary keys of the rows. */
export async function* scanKeys(database: Database, spec: FetchSpec, size: number): AsyncIterable<StoredValues[]> {
  const builder = spec.builder.clone();
  const statement = Statement.on(builder, spec.settings);
  const query = pageKeysQuery(builder, statement, spec.order(builder, statement), spec.range);
  let last: string | undefined;
  for await (const raws of scanRange(database, spec, query, size)) {
    const keys = raws.map((raw) => query.keyNames.map((name) => raw[name]));
    // A view may have equal rows. Their key finds them all, so it must not be in two batches.
    const start = keys.findIndex((key) => fingerprint(key) !== last);
    if (start >= 0) yield keys.slice(start);
    last = fingerprint(keys.at(-1)!);
  }
}
