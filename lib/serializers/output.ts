// Turns a shape into a `Selection`, which says what to read, and into a function that makes the reply of a row. Each
// `…Reader` function does both: it adds what it needs to the selection, and returns the function that gets that value.
import { isPromise } from 'node:util/types';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { codecFor, codecOf } from '../sql/columns/codec.js';
import { isMany, keyColumns, type Path } from '../sql/model/paths.js';
import { getterOf, valueGetter } from '../sql/model/properties.js';
import { Selection } from '../sql/model/selection.js';
import type { SqlOptions } from '../sql/options.js';
import { type Column, dataSourceOf, type Relation } from '../sql/typeorm/builder.js';
import { applyCriteria, type CriteriaByPath } from './children.js';
import { withoutExcluded } from './excluded.js';
import type { SerializerContext } from './options.js';
import type { Member, Shape } from './shape.js';

/** How a route links to one of its rows. */
export interface RowLink {
  readonly paths: readonly Path[];
  url(values: readonly unknown[], context: SerializerContext): string | null;
}

export interface OutputSettings {
  readonly options: SqlOptions;
  link(metadata: EntityMetadata): RowLink;
  /** The groups of class-transformer that the route shows. */
  groups(this: void): readonly string[];
  /** The paths of the entity's fields that some callers may not read. */
  mayHideFields(this: void, metadata: EntityMetadata): ReadonlySet<string>;
  /** Whether some rows of an entity may be hidden from a caller. */
  mayHide(this: void, metadata: EntityMetadata): boolean;
}

/** What to read for a shape, and how to make a reply of it. */
export interface Output {
  readonly selection: Selection;

  represent(this: void, row: ObjectLiteral, context: SerializerContext): unknown;
}

type Read = Output['represent'];

/** The columns of the related entity that make up the id which a relation shows. */
export const relatedKeyOf = (relation: Relation): readonly Column[] =>
  relation.isWithJoinColumn
    ? relation.joinColumns.map(({ referencedColumn }) => referencedColumn!)
    : keyColumns(relation.inverseEntityMetadata);

export const relationsOf = ({ hops, relation }: Path): Relation[] => [
  ...hops.map((hop) => hop.relation),
  ...(relation?.isWithJoinColumn ? [relation] : []),
];

function through(relation: Relation, read: Read): Read {
  const get = getterOf(relation);
  if (isMany(relation)) {
    return (row, context) => ((get(row) ?? []) as ObjectLiteral[]).map((child) => read(child, context));
  }
  return (row, context) => {
    const related = get(row) as ObjectLiteral | null | undefined;
    return related ? read(related, context) : null;
  };
}

function columnReader(selection: Selection, column: Column, options: SqlOptions): Read {
  selection.columns.add(column);
  const [get, present] = [valueGetter(column), codecOf(column).presenter(options)];
  return present ? (row) => present(get(row) ?? null) : (row) => get(row) ?? null;
}

function objectReader(members: readonly (readonly [string, Read])[]): Read {
  return (row, context) => {
    const object: Record<string, unknown> = {};
    for (const [name, read] of members) object[name] = read(row, context);
    return object;
  };
}

function endReader(selection: Selection, path: Path, options: SqlOptions): Read {
  if (path.relation) {
    const parts = relatedKeyOf(path.relation).map(
      (column) => [column.propertyName, columnReader(selection, column, options)] as const,
    );
    return parts.length === 1 ? parts[0]![1] : objectReader(parts);
  }
  if (!path.column) {
    selection.computed.set(path.text, path);
    const present = codecFor(dataSourceOf(selection.metadata), path.type).presenter(options) ?? ((value) => value);
    return (row) => present(row[path.text] ?? null);
  }
  const read = columnReader(selection, path.column, options);
  const inside = (value: unknown, key: string): unknown =>
    typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? (value as ObjectLiteral)[key] : null;
  return path.keys.length === 0 ? read : (row, context) => path.keys.reduce(inside, read(row, context));
}

/**
 * Reads a path as one value. `albums.tracks.name` gives one flat list of names. With `whole`, every column of each
 * entity on the way is selected too.
 */
function pathReader(selection: Selection, path: Path, options: SqlOptions, whole = false): Read {
  const relations = relationsOf(path);
  const end = relations.reduce((outer, relation) => {
    if (whole) outer.under(relation).addEverything();
    return outer.under(relation);
  }, selection);
  const read = relations.reduceRight((inner, relation) => through(relation, inner), endReader(end, path, options));
  const depth = relations.filter(isMany).length;
  return depth > 1 ? (row, context) => (read(row, context) as unknown[] | null)?.flat(depth - 1) ?? null : read;
}

function requireSynchronous(value: unknown): unknown {
  if (!isPromise(value)) return value ?? null;
  value.catch(() => undefined);
  throw new ConfigurationError(
    'A function in "fields" must be synchronous. Use a computed field, or load what it needs in getSerializerContext.',
  );
}

function memberReader(selection: Selection, member: Member, settings: OutputSettings): Read {
  switch (member.kind) {
    case 'value':
      return pathReader(selection, member.path, settings.options);
    case 'url': {
      const link = settings.link(selection.metadata);
      const parts = link.paths.map((path) => pathReader(selection, path, settings.options));
      return (row, context) =>
        link.url(
          parts.map((read) => read(row, context)),
          context,
        );
    }
    case 'function':
      selection.addEverything();
      for (const path of member.needs) pathReader(selection, path, settings.options, true);
      return (row, context) => withoutExcluded(requireSynchronous(member.field.get(row, context)));
    case 'nested':
      return member.relation
        ? through(member.relation, shapeReader(selection.under(member.relation), member.shape, settings))
        : shapeReader(selection, member.shape, settings);
  }
}

function shapeReader(selection: Selection, shape: Shape, settings: OutputSettings): Read {
  return objectReader(Array.from(shape, ([name, member]) => [name, memberReader(selection, member, settings)]));
}

export function outputOf(
  metadata: EntityMetadata,
  shape: Shape,
  criteria: CriteriaByPath,
  settings: OutputSettings,
): Output {
  const selection = new Selection(metadata).wholeIfAppCodeRuns();
  const represent = shapeReader(selection, shape, settings);
  applyCriteria(selection, criteria);
  return { selection, represent };
}
