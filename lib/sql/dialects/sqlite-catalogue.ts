import type { EntityMetadata } from 'typeorm';
import {
  B_TREE,
  byIndex,
  Catalogue,
  type Index,
  type IndexKey,
  type IndexNeed,
  type IndexOperation,
  orderUpTo,
  type ProposedIndex,
  type Table,
} from './catalogue.js';

interface ObjectRow {
  readonly name: string;
  readonly type: string;
  readonly sql: string | null;
}

interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly pk: number;
}

interface KeyRow {
  readonly index: string;
  readonly unique: number;
  readonly origin: string;
  readonly seqno: number;
  readonly cid: number;
  readonly name: string | null;
  readonly desc: number;
  readonly coll: string;
  readonly key: number;
}

const COLUMNS = 'SELECT name, type, pk FROM pragma_table_xinfo(?, ?)';
const KEYS = `
  SELECT i.name AS "index", i."unique", i.origin, k.*
  FROM pragma_index_list(?, ?) i, pragma_index_xinfo(i.name, ?) k
  WHERE NOT i.partial ORDER BY i.name, k.seqno`;

const ROWID = -1;
const EXPRESSION = -2;
const TOKENS = /'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[^]*?\*\/|[^]/g;

/** The SQL of each key in a `CREATE INDEX`, without its direction. The catalogue has an expression nowhere else. */
function termsOf(statement: string): string[] {
  const terms = [''];
  let depth = 0;
  for (const token of statement.match(TOKENS) ?? []) {
    if (token === ')' && --depth === 0) break;
    if (token === ',' && depth === 1) terms.push('');
    else if (depth > 0 && !/^(?:--|\/\*)/.test(token)) terms.push(terms.pop()! + token);
    if (token === '(') depth++;
  }
  return terms.map((term) => term.trim().replace(/\b(?:ASC|DESC)$/i, ''));
}

function collationOf(entity: EntityMetadata, column: string | null): string {
  const columns = [entity, ...entity.childEntityMetadatas].flatMap((metadata) => metadata.columns);
  return columns.find(({ databaseName }) => databaseName === column)?.collation?.toUpperCase() ?? 'BINARY';
}

/** A comparison needs the column's own collation, and GLOB needs BINARY. */
function operationsOf(collation: string, ofColumn: string): IndexOperation[] {
  return [...(collation === ofColumn ? B_TREE : []), ...(collation === 'BINARY' ? (['prefix'] as const) : [])];
}

function indexOf(entity: EntityMetadata, rows: readonly KeyRow[], statement: string, rowid?: string): Index {
  const terms = termsOf(statement);
  const keyOf = ({ seqno, cid, name, desc, coll }: KeyRow): IndexKey => {
    const term = terms[seqno] ?? '';
    const collation = coll.toUpperCase();
    const descending = desc === 1;
    if (cid === EXPRESSION) return { expression: term, descending, operations: operationsOf(collation, 'BINARY') };
    // A key that names no collation has its column's.
    const ofColumn = /\sCOLLATE\s/i.test(term) ? collationOf(entity, name) : collation;
    return { column: cid === ROWID ? rowid : name!, descending, operations: operationsOf(collation, ofColumn) };
  };
  return {
    keys: rows.filter(({ key }) => key === 1).map(keyOf),
    unique: rows[0]!.unique === 1,
    appended: rows.filter(({ key }) => key === 0).map(keyOf),
  };
}

export class SqliteCatalogue extends Catalogue {
  override readonly seeksAmongTies = false;

  async read(entity: EntityMetadata): Promise<Table | undefined> {
    const [table, schema = 'main'] = entity.tablePath.split('.').reverse() as [string, string?];
    const objects = await this.query<ObjectRow>(`SELECT name, type, sql FROM ${this.quote(schema)}.sqlite_master`);
    const named = (wanted: string): ObjectRow | undefined =>
      objects.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
    if (!/^CREATE TABLE/i.test(named(table)?.sql ?? '')) return undefined;

    const columns = await this.query<ColumnRow>(COLUMNS, [table, schema]);
    const keys = await this.query<KeyRow>(KEYS, [table, schema, schema]);
    // A primary key that has no index of its own is the rowid, by which the table itself is ordered.
    const rowid = keys.some(({ origin }) => origin === 'pk') ? undefined : columns.find(({ pk }) => pk > 0)?.name;
    const indexes = byIndex(keys, ({ index }) => index).map((rows) =>
      indexOf(entity, rows, named(rows[0]!.index)?.sql ?? '', rowid),
    );
    if (rowid) indexes.push({ keys: [{ column: rowid, operations: B_TREE }], unique: true });
    const inSchema = schema === 'main' ? '' : `${this.quote(schema)}.`;
    return {
      columns: columns.map(({ name }) => name),
      indexes,
      takenNames: objects.map(({ name }) => name),
      propose: (need) =>
        this.propose(need, columns, (index) => `CREATE INDEX ${inSchema}${index} ON ${this.quote(table)}`),
    };
  }

  // SQLite can read the NULLs of an index's first key at either end, but not those of a later key.
  indexableOrder(need: IndexNeed): IndexNeed | undefined {
    const part = orderUpTo(need, ({ nullsMoved = false }, position) => nullsMoved && position > 0);
    return part && { ...part, keys: part.keys.map((key) => ({ ...key, nullsMoved: false })) };
  }

  private propose(
    { entity, operation, keys }: IndexNeed,
    columns: readonly ColumnRow[],
    create: (index: string) => string,
  ): ProposedIndex | undefined {
    const { type } = columns.find(({ name }) => name === keys[0]!.column)!;
    const isPrefix = operation === 'prefix' && /char|clob|text/i.test(type);
    if (!isPrefix && !B_TREE.includes(operation)) return undefined;
    const terms = keys.map((key) => {
      const own = collationOf(entity, key.column);
      const collation = isPrefix ? 'BINARY' : own;
      const sql = `${key.expression ?? this.quote(key.column)}${collation === own ? '' : ' COLLATE BINARY'}`;
      return { key: { ...key, operations: operationsOf(collation, own) }, sql: key.descending ? `${sql} DESC` : sql };
    });
    return {
      keys: terms.map(({ key }) => key),
      sql: (index) => `${create(index)} (${terms.map(({ sql }) => sql).join(', ')})`,
    };
  }
}
