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

interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly collation: string | null;
}

interface KeyRow {
  readonly index: string;
  readonly method: string;
  readonly unique: boolean;
  readonly column: string | null;
  readonly definition: string;
  readonly collation: string | null;
  readonly options: number;
  /** The operators of the key's operator class. */
  readonly operators: readonly string[];
}

interface Settings {
  /** The database's default collation compares bytes. */
  readonly bytewise: boolean;
  /** The operator class of pg_trgm, if that is installed. */
  readonly trigrams: string | null;
  readonly names: readonly string[];
}

const COLUMNS = `
  SELECT a.attname AS name, format_type(a.atttypid, NULL) AS type, l.collname AS collation
  FROM pg_class t
  JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN pg_collation l ON l.oid = a.attcollation
  WHERE t.oid = to_regclass($1) AND t.relkind IN ('r', 'p', 'm')`;

const KEYS = `
  SELECT c.relname AS index, m.amname AS method, i.indisunique AS unique, a.attname AS column,
    pg_get_indexdef(c.oid, n + 1, true) AS definition, l.collname AS collation, i.indoption[n] AS options,
    ARRAY(
      SELECT CAST(o.oprname AS text) FROM pg_amop p JOIN pg_operator o ON o.oid = p.amopopr
      WHERE p.amopfamily = k.opcfamily
    ) AS operators
  FROM pg_index i
  JOIN pg_class c ON c.oid = i.indexrelid
  JOIN pg_am m ON m.oid = c.relam
  CROSS JOIN generate_series(0, i.indnkeyatts - 1) n
  JOIN pg_opclass k ON k.oid = i.indclass[n]
  LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[n]
  LEFT JOIN pg_collation l ON l.oid = i.indcollation[n]
  WHERE i.indrelid = to_regclass($1) AND i.indisvalid AND i.indpred IS NULL
  ORDER BY c.relname, n`;

// The column datlocprovider is new in version 15, so it is read through JSON.
const SETTINGS = `
  SELECT d.datcollate IN ('C', 'POSIX') AND COALESCE(to_jsonb(d) ->> 'datlocprovider', 'c') = 'c' AS bytewise,
    (
      SELECT CASE WHEN pg_opclass_is_visible(oid) THEN '' ELSE CAST(opcnamespace AS regnamespace) || '.' END || opcname
      FROM pg_opclass WHERE opcname = 'gin_trgm_ops' LIMIT 1
    ) AS trigrams,
    ARRAY(
      SELECT CAST(relname AS text) FROM pg_class
      WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = to_regclass($1))
    ) AS names
  FROM pg_database d WHERE d.datname = current_database()`;

const DESCENDING = 1;
const NULLS_FIRST = 2;
const WORDS = /^to_tsvector\('simple'::regconfig, (?:"((?:[^"]|"")+)"|([^\s:()]+))(?:::text)?\)$/;
/** The methods that search by any of their keys, and not only by the first ones. */
const UNORDERED = ['gin', 'gist', 'brin'];

const isC = (collation: string | null): boolean => collation === 'C' || collation === 'POSIX';
/** A text lookup casts a column of any other type, and an index on the column does not serve the cast. */
const isText = ({ type }: ColumnRow): boolean => type === 'text' || type === 'character varying';
/** The collation under which the dialect writes LIKE. */
const patternCollation = ({ collation }: ColumnRow): string => (isC(collation) ? collation! : 'default');
const isBytewise = (collation: string | null, { bytewise }: Settings): boolean =>
  isC(collation) || (collation === 'default' && bytewise);

function operationsOf(
  { method, collation, operators }: KeyRow,
  column: ColumnRow,
  settings: Settings,
): IndexOperation[] {
  const has = (operator: string): boolean => operators.includes(operator);
  const compares = collation === column.collation;
  const sorts = method === 'btree' && has('<');
  const matches = has('~~*') && collation === patternCollation(column);
  const served: Record<Exclude<IndexOperation, 'words'>, boolean> = {
    // Trigrams can test equality too, but far more slowly.
    equality: compares && has('=') && !has('~~*'),
    null: method !== 'hash' && method !== 'gin',
    range: compares && has('<'),
    order: compares && sorts,
    prefix: has('~>=~') || matches || (sorts && isBytewise(collation, settings)),
    pattern: matches,
    regex: has('~*') && collation === 'default',
    arrayItems: compares && has('@>') && has('&&'),
    jsonKeys: has('?'),
  };
  return (Object.keys(served) as (keyof typeof served)[]).filter((operation) => served[operation]);
}

function keyOf(row: KeyRow, columns: readonly ColumnRow[], settings: Settings): IndexKey {
  const column = columns.find(({ name }) => name === row.column);
  if (!column) {
    const [, quoted, bare] = WORDS.exec(row.definition) ?? [];
    return { column: quoted?.replaceAll('""', '"') ?? bare, operations: row.operators.includes('@@') ? ['words'] : [] };
  }
  const descending = (row.options & DESCENDING) !== 0;
  const nullsMoved = ((row.options & NULLS_FIRST) !== 0) !== descending;
  return { column: column.name, descending, nullsMoved, operations: operationsOf(row, column, settings) };
}

export class PostgresCatalogue extends Catalogue {
  async read(entity: EntityMetadata): Promise<Table | undefined> {
    const table = [this.tableSql(entity)];
    const columns = await this.query<ColumnRow>(COLUMNS, table);
    if (columns.length === 0) return undefined;
    const settings = (await this.query<Settings>(SETTINGS, table))[0]!;
    const indexes = byIndex(await this.query<KeyRow>(KEYS, table), ({ index }) => index).flatMap((rows): Index[] => {
      const { method, unique } = rows[0]!;
      const keys = rows.map((row) => keyOf(row, columns, settings));
      return UNORDERED.includes(method) ? keys.map((key) => ({ keys: [key] })) : [{ keys, unique }];
    });
    return {
      columns: columns.map(({ name }) => name),
      indexes,
      takenNames: settings.names,
      propose: (need) => this.propose(need, columns, settings),
    };
  }

  // An enum is ordered by a cast to text, which an index may not hold.
  indexableOrder(need: IndexNeed): IndexNeed | undefined {
    return orderUpTo(need, ({ expression }) => expression !== undefined);
  }

  private propose(
    { entity, operation, keys }: IndexNeed,
    columns: readonly ColumnRow[],
    settings: Settings,
  ): ProposedIndex | undefined {
    const columnOf = (name: string): ColumnRow => columns.find((column) => column.name === name)!;
    const first = columnOf(keys[0]!.column);
    const name = this.quote(first.name);
    const create = (index: string): string => `CREATE INDEX ${index} ON ${this.tableSql(entity)}`;
    const single = (body: string, ...operations: IndexOperation[]): ProposedIndex => ({
      keys: [{ column: first.name, operations }],
      sql: (index) => `${create(index)} ${body}`,
    });
    const under = (collation: string): string =>
      collation === first.collation ? name : `${name} COLLATE ${this.quote(collation)}`;

    if (operation === 'arrayItems' || (operation === 'equality' && first.type.endsWith('[]'))) {
      return single(`USING gin (${name})`, 'arrayItems', 'equality');
    }
    if (operation === 'jsonKeys') return first.type === 'jsonb' ? single(`USING gin (${name})`, operation) : undefined;
    if (!B_TREE.includes(operation) && !isText(first)) return undefined;
    if (operation === 'words') return single(`USING gin (to_tsvector('simple', ${name}))`, operation);
    if (operation === 'pattern' || operation === 'regex') {
      if (!settings.trigrams) return undefined;
      const body = `USING gin (${under(operation === 'regex' ? 'default' : patternCollation(first))} ${settings.trigrams})`;
      if (!isC(first.collation)) return single(body, 'prefix', 'pattern', 'regex');
      return operation === 'regex' ? single(body, 'regex') : single(body, 'prefix', 'pattern');
    }
    if (operation === 'prefix' && !isBytewise(first.collation, settings)) {
      const body = `(${under('default')} text_pattern_ops)`;
      return first.collation === 'default'
        ? single(body, 'prefix', 'null', 'equality')
        : single(body, 'prefix', 'null');
    }
    const terms = keys.map(({ column, descending, nullsMoved }) => {
      const nulls = nullsMoved ? ` NULLS ${descending ? 'LAST' : 'FIRST'}` : '';
      return `${this.quote(column)}${descending ? ' DESC' : ''}${nulls}`;
    });
    return {
      keys: keys.map((key) => ({
        ...key,
        operations: isBytewise(columnOf(key.column).collation, settings) ? [...B_TREE, 'prefix'] : B_TREE,
      })),
      sql: (index) => `${create(index)} (${terms.join(', ')})`,
    };
  }
}
