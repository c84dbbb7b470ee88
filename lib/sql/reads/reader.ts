import type { ObjectLiteral } from 'typeorm';
import { memo } from '../../common/memo.js';
import { type Codec, codecFor, codecOf } from '../columns/codec.js';
import { typeOf } from '../columns/type-of.js';
import { valueOn } from '../compiler/compile.js';
import { fingerprint, type StoredValues } from '../compiler/keys.js';
import { joinColumnsOf, Joins, Row } from '../compiler/row.js';
import type { Statement } from '../compiler/statement.js';
import type { RawRow } from '../connection/database.js';
import { loadRecorderFor } from '../model/initializers.js';
import { isMany } from '../model/paths.js';
import { type Setter, setterOf } from '../model/properties.js';
import type { Selection } from '../model/selection.js';
import type { Relation } from '../typeorm/builder.js';
import { SelectList } from './select-list.js';

/** The parents whose children are still to be read, by the fingerprint of their key. */
type Parents = Map<string, { key: StoredValues; arrays: ObjectLiteral[][] }>;

/** For the selection of each to-many relation that some rows show, those rows. */
export type PendingChildren = Map<Selection, { relation: Relation; parents: Parents }>;

type Read<T> = (raw: RawRow, pending: PendingChildren) => T;

/** Makes an object of a raw row. Its children start empty, and are registered in `pending`. Requests share it. */
export type ReadRow = Read<ObjectLiteral>;

/** How to select what a selection needs, and to make objects of the result. */
export interface RootReader {
  readonly selectList: string;
  readonly read: ReadRow;
  /** The row that the FROM clause must call {@link ROOT}. */
  readonly root: Row;
  readonly joins: string;
}

export const ROOT = 'fn_row';

// The functions that read rows are cached with the SQL. They are made here, outside the functions that write SQL,
// because a closure made there would keep the statement, and so the whole request, in memory.

type Fill = (object: ObjectLiteral, raw: RawRow, pending: PendingChildren) => void;

const fillingColumn =
  (set: Setter, { hydrate }: Codec, name: string): Fill =>
  (object, raw) =>
    set(object, hydrate(raw[name]));

const fillingRelation =
  (set: Setter, read: Read<unknown>): Fill =>
  (object, raw, pending) =>
    set(object, read(raw, pending));

const settingProperty =
  (property: string): Setter =>
  (object, value) =>
    void (object[property] = value);

const readingToOne =
  (key: string, read: ReadRow): Read<unknown> =>
  (raw, pending) =>
    raw[key] === null ? null : read(raw, pending);

function readingChildren(relation: Relation, selection: Selection, names: readonly string[]): Read<unknown> {
  const areEntities = selection.anyWhole;
  return (raw, pending) => {
    const key = names.map((name) => raw[name]);
    if (key.includes(null)) return [];
    const { parents } = memo(pending, selection, () => ({ relation, parents: new Map() }));
    const { arrays } = memo(parents, fingerprint(key), () => ({ key, arrays: [] }));
    // Copies of one parent share their children, unless a listener would then run on a child once for each copy.
    if (arrays.length === 0 || areEntities) arrays.push([]);
    return arrays.at(-1)!;
  };
}

/** `discriminator` is the name under which a raw row has its class. */
function readingObject(selection: Selection, given: readonly Fill[], discriminator: string | undefined): ReadRow {
  const { whole, metadata } = selection;
  const record = whole && loadRecorderFor(metadata, (property) => selection.has(property));
  const fills = record ? [...given, record] : given;
  const create = (raw: RawRow): ObjectLiteral => {
    const entityClass = discriminator
      ? metadata.childEntityMetadatas.find(({ discriminatorValue }) => discriminatorValue === raw[discriminator])
      : undefined;
    return (entityClass ?? metadata).create(undefined, { fromDeserializer: true }) as ObjectLiteral;
  };
  return (raw, pending) => {
    const object = whole ? create(raw) : {};
    for (const fill of fills) fill(object, raw, pending);
    return object;
  };
}

function selectObject(list: SelectList, row: Row, selection: Selection): ReadRow {
  const { dataSource, dialect } = row.statement;
  const fills: Fill[] = [];
  for (const column of selection.columns) {
    const codec = codecOf(column);
    fills.push(fillingColumn(setterOf(column), codec, list.add(codec.select(row.column(column)))));
  }
  for (const [property, path] of selection.computed) {
    const codec = codecFor(dataSource, path.type);
    fills.push(fillingColumn(settingProperty(property), codec, list.add(codec.select(valueOn(row, path).sql))));
  }
  for (const [relation, related] of selection.relations) {
    const { near } = joinColumnsOf(relation);
    let read: Read<unknown>;
    if (isMany(relation)) {
      const names = near.map(([column]) => list.add(dialect.rebindable(row.column(column), typeOf(column))));
      read = readingChildren(relation, related, names);
    } else {
      const joined = row.join(relation);
      read = readingToOne(list.add(joined.column(near[0]![1])), selectObject(list, joined, related));
    }
    fills.push(fillingRelation(setterOf(relation), read));
  }
  const discriminator = selection.whole ? selection.metadata.discriminatorColumn : undefined;
  return readingObject(selection, fills, discriminator && list.add(row.column(discriminator)));
}

/** Selects from a row of a builder or of another query, and adds to that query the joins that this needs. */
export function builderReader(selection: Selection, root: Row): { columns: SelectList['columns']; read: ReadRow } {
  const list = new SelectList();
  const read = selectObject(list, root, selection);
  return { columns: list.columns, read };
}

export function rootReader(selection: Selection, statement: Statement): RootReader {
  const [list, joins] = [new SelectList(), new Joins(statement)];
  const root = new Row(statement, selection.metadata, joins, ROOT);
  const read = selectObject(list, root, selection);
  return { selectList: list.sql, read, root, joins: joins.sql };
}
