import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { fingerprint, inChunks, keyIn, KEYS_PER_QUERY } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import type { StatementSettings } from '../compiler/statement.js';
import { run } from '../connection/database.js';
import { type Awaited, childReader } from './reader.js';
import type { Selection } from './selection.js';

/** Reads the children that rows await, in one query for each relation. */
export async function loadChildren(runner: QueryRunner, awaited: Awaited, load: StatementSettings): Promise<void> {
  for (const [selection, { relation, parents }] of awaited) {
    const reader = childReader(relation, selection, load);
    const { related, selectList, order, read, parentKey } = reader;
    const keys = Array.from(parents.values(), ({ key }) => key);
    for (const chunk of inChunks(keys, Math.floor(KEYS_PER_QUERY / related.link.length))) {
      const statement = reader.statement.fork();
      const sql = `${related.select(selectList, [toSql(keyIn(statement, related.link, chunk))])} ORDER BY ${order}`;
      const next: Awaited = new Map();
      for (const raw of await run(runner, { sql, parameters: statement.parameters })) {
        parents.get(fingerprint(parentKey(raw)))?.children.push(read(raw, next));
      }
      await loadChildren(runner, next, load);
    }
  }
}

/** Runs the listeners and subscribers that TypeORM runs on what it loads. */
export async function announce(runner: QueryRunner, selection: Selection, objects: ObjectLiteral[]): Promise<void> {
  if (selection.anyWhole) await runner.broadcaster.broadcast('Load', selection.metadata, objects);
}
