import type { EntityMetadata } from 'typeorm';
import {
  B_TREE,
  byIndex,
  Catalogue,
  type Index,
  type IndexKey,
  type IndexNeed,
  type IndexOperation,
  type ProposedIndex,
  type Table,
} from './catalogue.js';

interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly bytes: number | string | null;
}

interface TableRow {
  readonly engine: string;
  readonly version: string;
}

interface KeyRow {
  readonly INDEX_NAME: string;
  readonly INDEX_TYPE: string;
  readonly NON_UNIQUE: number | string;
  readonly COLUMN_NAME: string | null;
  readonly COLLATION: string | null;
  readonly SUB_PART: number | string | null;
  /** Only MySQL has it. */
  readonly IS_VISIBLE?: string;
  /** Only MariaDB has it. */
  readonly IGNORED?: string;
}

const OF_TABLE = 'TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ?';
const TABLE = `SELECT ENGINE AS engine, VERSION() AS version FROM information_schema.TABLES WHERE ${OF_TABLE} AND TABLE_TYPE <> 'VIEW'`;
const COLUMNS = `SELECT COLUMN_NAME AS name, DATA_TYPE AS type, CHARACTER_OCTET_LENGTH AS bytes FROM information_schema.COLUMNS WHERE ${OF_TABLE}`;
const KEYS = `SELECT * FROM information_schema.STATISTICS WHERE ${OF_TABLE} ORDER BY INDEX_NAME, SEQ_IN_INDEX`;

const LONGEST_KEY_BYTES = 3072;
/** No number or date takes more. */
const FIXED_BYTES = 32;
const CHARACTER_BYTES = 4;
const PREFIX_CHARACTERS = 191;
/** MariaDB before 10.8 accepts DESC in an index, and ignores it. */
const IGNORES_DESC = /^10\.[0-7]\./;

const WHOLE: readonly IndexOperation[] = [...B_TREE, 'prefix'];
/** A key that holds only the start of each value cannot give their order. */
const SHORTENED = WHOLE.filter((operation) => operation !== 'order');

const isText = ({ type }: ColumnRow): boolean => /(?:char|text)$/.test(type);
const bytesOf = ({ bytes }: ColumnRow): number => Number(bytes ?? FIXED_BYTES);

function operationsOf({ INDEX_TYPE, SUB_PART }: KeyRow, width: number, engine: string): readonly IndexOperation[] {
  if (INDEX_TYPE === 'BTREE') return SUB_PART === null ? WHOLE : SHORTENED;
  // MATCH needs an index of exactly its columns, and the library names one.
  if (INDEX_TYPE === 'FULLTEXT') return width === 1 ? ['words'] : [];
  // In other engines, a hash is how MariaDB checks that a long text is unique. No query uses it.
  return INDEX_TYPE === 'HASH' && engine === 'MEMORY' && width === 1 ? ['equality', 'null'] : [];
}

function indexesOf(rows: readonly KeyRow[], engine: string): Index[] {
  const keysOf = (keys: readonly KeyRow[]): IndexKey[] =>
    keys.map((key) => ({
      column: key.COLUMN_NAME ?? undefined,
      descending: key.COLLATION === 'D',
      operations: operationsOf(key, keys.length, engine),
    }));
  const primary = engine === 'InnoDB' ? keysOf(rows.filter(({ INDEX_NAME }) => INDEX_NAME === 'PRIMARY')) : [];
  const visible = rows.filter(({ IS_VISIBLE, IGNORED }) => IS_VISIBLE !== 'NO' && IGNORED !== 'YES');
  return byIndex(visible, ({ INDEX_NAME }) => INDEX_NAME).map((keys) => ({
    keys: keysOf(keys),
    unique: Number(keys[0]!.NON_UNIQUE) === 0,
    appended: primary.filter(({ column }) => !keys.some(({ COLUMN_NAME }) => COLUMN_NAME === column)),
  }));
}

/** MySQL and MariaDB. */
export class MysqlCatalogue extends Catalogue {
  override readonly requiresFullTextIndex = true;

  async read(entity: EntityMetadata): Promise<Table | undefined> {
    const [name, database = null] = entity.tablePath.split('.').reverse();
    const [table] = await this.query<TableRow>(TABLE, [database, name]);
    if (!table) return undefined;
    const columns = await this.query<ColumnRow>(COLUMNS, [database, name]);
    const keys = await this.query<KeyRow>(KEYS, [database, name]);
    return {
      columns: columns.map((column) => column.name),
      indexes: indexesOf(keys, table.engine),
      takenNames: keys.map(({ INDEX_NAME }) => INDEX_NAME),
      propose: (need) => this.propose(need, columns, table),
    };
  }

  // The server reads the whole order from an index, or none of it. Moving NULL takes a term that is no column.
  indexableOrder(need: IndexNeed): IndexNeed | undefined {
    const isPlain = need.keys.every(({ expression, nullsMoved }) => expression === undefined && !nullsMoved);
    return isPlain && !need.partial ? { ...need, tieBreakers: 0 } : undefined;
  }

  private propose(
    { entity, operation, keys }: IndexNeed,
    all: readonly ColumnRow[],
    table: TableRow,
  ): ProposedIndex | undefined {
    const columns = keys.map(({ column }) => all.find(({ name }) => name === column)!);
    const first = columns[0]!;
    const on = `ON ${this.tableSql(entity)}`;
    if ((operation === 'words' || operation === 'prefix') && !isText(first)) return undefined;
    if (operation === 'words') {
      return {
        keys: [{ column: first.name, operations: ['words'] }],
        sql: (index) => `CREATE FULLTEXT INDEX ${index} ${on} (${this.quote(first.name)})`,
      };
    }
    if (!WHOLE.includes(operation) || columns.some(({ type }) => type === 'json' || type === 'vector')) {
      return undefined;
    }
    if (keys.some(({ descending }) => descending) && IGNORES_DESC.test(table.version)) return undefined;

    const fits = columns.reduce((sum, column) => sum + bytesOf(column), 0) <= LONGEST_KEY_BYTES;
    const longest = Math.min(PREFIX_CHARACTERS, Math.floor(LONGEST_KEY_BYTES / CHARACTER_BYTES / columns.length));
    const lengths = columns.map((column) => {
      const characters = Math.floor(bytesOf(column) / CHARACTER_BYTES);
      const isLong = /(?:text|blob)$/.test(column.type) || (!fits && characters > longest);
      return isLong ? Math.min(longest, characters) : undefined;
    });
    const terms = keys.map(
      ({ column, descending }, at) =>
        `${this.quote(column)}${lengths[at] ? `(${lengths[at]})` : ''}${descending ? ' DESC' : ''}`,
    );
    return {
      keys: keys.map((key, at) => ({ ...key, operations: lengths[at] ? SHORTENED : WHOLE })),
      sql: (index) => `CREATE INDEX ${index} ${on} (${terms.join(', ')})`,
    };
  }
}
