import type { ObjectLiteral } from 'typeorm';
import { memo } from '../../common/memo.js';
import { codecFor, codecOf } from '../columns/codec.js';
import { typeOf } from '../columns/type-of.js';
import { valueOn } from '../compiler/compile.js';
import { fingerprint, type Stored } from '../compiler/keys.js';
import { Joins, linksOf, Related, Row } from '../compiler/row.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import type { RawRow } from '../connection/database.js';
import { noteFor } from '../model/initializers.js';
import { isMany } from '../model/paths.js';
import { setterOf } from '../model/properties.js';
import { dataSourceOf, type Relation } from '../typeorm/builder.js';
import { EVERY_ROW } from '../visibility/visibility.js';
import { defaultSortKeys, orderSql } from './ordering.js';
import type { Selection } from './selection.js';

/** The parents whose children are still to be read, by the fingerprint of their key. */
export type Parents = Map<string, { key: Stored; children: ObjectLiteral[] }>;

/** For the selection of each to-many relation that some rows show, those rows. */
export type Awaited = Map<Selection, { relation: Relation; parents: Parents }>;

type Read<T> = (raw: RawRow, awaited: Awaited) => T;

/** How to select what a selection needs, and to make objects of the result. It holds no rows, so requests share it. */
interface Reader {
  readonly statement: Statement;
  readonly selectList: string;
  /** Children start empty, and are noted in `awaited`. */
  readonly read: Read<ObjectLiteral>;
}

export interface RootReader extends Reader {
  /** The row that the FROM clause must call {@link ROOT}. */
  readonly root: Row;
  readonly joins: string;
}

export interface ChildReader extends Reader {
  readonly related: Related;
  readonly order: string;
  parentKey(this: void, raw: RawRow): Stored;
}

export const ROOT = 'fn_row';

class SelectList {
  private readonly aliases = new Map<string, string>();

  get sql(): string {
    return Array.from(this.aliases, ([sql, alias]) => `${sql} AS ${alias}`).join(', ');
  }

  /** Returns the expression's name in the raw rows. */
  add(sql: string): string {
    return memo(this.aliases, sql, () => `c${this.aliases.size}`);
  }
}

function objectOf(list: SelectList, row: Row, selection: Selection): Read<ObjectLiteral> {
  const { dataSource } = row.statement;
  const steps: ((object: ObjectLiteral, raw: RawRow, awaited: Awaited) => void)[] = [];
  for (const column of selection.columns) {
    const codec = codecOf(column);
    const name = list.add(codec.select(row.column(column)));
    const [{ hydrate }, set] = [codec, setterOf(column)];
    steps.push((object, raw) => set(object, hydrate(raw[name])));
  }
  for (const [property, path] of selection.computed) {
    const codec = codecFor(dataSource, path.type);
    const name = list.add(codec.select(valueOn(row, path).sql));
    const { hydrate } = codec;
    steps.push((object, raw) => (object[property] = hydrate(raw[name])));
  }
  for (const [relation, related] of selection.relations) {
    const read = (isMany(relation) ? childrenOf : neighbourOf)(list, row, relation, related);
    const set = setterOf(relation);
    steps.push((object, raw, awaited) => set(object, read(raw, awaited)));
  }
  const note = selection.whole && noteFor(selection.metadata, (property) => selection.has(property));
  if (note) steps.push(note);
  const create = creatorOf(list, row, selection);
  return (raw, awaited) => {
    const object = create(raw);
    for (const step of steps) step(object, raw, awaited);
    return object;
  };
}

function neighbourOf(list: SelectList, parent: Row, relation: Relation, selection: Selection): Read<unknown> {
  const row = parent.join(relation);
  const key = list.add(row.column(linksOf(relation).near[0]![1]));
  const read = objectOf(list, row, selection);
  return (raw, awaited) => (raw[key] === null ? null : read(raw, awaited));
}

function childrenOf(list: SelectList, parent: Row, relation: Relation, selection: Selection): Read<unknown> {
  const names = linksOf(relation).near.map(([column]) =>
    list.add(parent.statement.dialect.rebindable(parent.column(column), typeOf(column))),
  );
  return (raw, awaited) => {
    const key = names.map((name) => raw[name]);
    if (key.includes(null)) return [];
    const { parents } = memo(awaited, selection, () => ({ relation, parents: new Map() }));
    return memo(parents, fingerprint(key), () => ({ key, children: [] })).children;
  };
}

function creatorOf(list: SelectList, row: Row, { whole, metadata }: Selection): (raw: RawRow) => ObjectLiteral {
  if (!whole) return () => ({});
  const name = metadata.discriminatorColumn && list.add(row.column(metadata.discriminatorColumn));
  return (raw) => {
    const kind = name
      ? metadata.childEntityMetadatas.find(({ discriminatorValue }) => discriminatorValue === raw[name])
      : undefined;
    return (kind ?? metadata).create(undefined, { fromDeserializer: true }) as ObjectLiteral;
  };
}

/** Makes a selection's reader, and keeps it unless its SQL may differ between requests. */
function prepared<R extends Reader>(
  known: WeakMap<Selection, R>,
  selection: Selection,
  settings: StatementSettings,
  make: (statement: Statement, list: SelectList) => R,
): R {
  const shareable = settings.visibility === EVERY_ROW && !settings.withDeleted;
  const kept = shareable ? known.get(selection) : undefined;
  if (kept?.statement.options === settings.options) return kept;
  const statement = new Statement(dataSourceOf(selection.metadata), settings);
  const reader = make(statement, new SelectList());
  if (shareable && !selection.anyCalculated) known.set(selection, reader);
  return reader;
}

const rootReaders = new WeakMap<Selection, RootReader>();
const childReaders = new WeakMap<Selection, ChildReader>();

export function rootReader(selection: Selection, load: StatementSettings): RootReader {
  return prepared(rootReaders, selection, load, (statement, list) => {
    const joins = new Joins(statement);
    const root = new Row(statement, selection.metadata, joins, ROOT);
    const read = objectOf(list, root, selection);
    return { statement, selectList: list.sql, read, root, joins: joins.sql };
  });
}

export function childReader(relation: Relation, selection: Selection, load: StatementSettings): ChildReader {
  return prepared(childReaders, selection, load, (statement, list) => {
    const { dialect } = statement;
    const related = new Related(statement, relation);
    const read = objectOf(list, related.row, selection);
    const names = related.parentKey().map(([column, sql]) => list.add(dialect.rebindable(sql, typeOf(column))));
    const order = orderSql(dialect, defaultSortKeys(related.row));
    return {
      statement,
      selectList: list.sql,
      read,
      related,
      order,
      parentKey: (raw) => names.map((name) => raw[name]),
    };
  });
}
