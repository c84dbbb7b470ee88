import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { dotted } from '../q/lookups.js';
import { hasProperty, type Path, resolvePath } from '../sql/model/paths.js';
import type { SqlOptions } from '../sql/options.js';
import type { Relation } from '../sql/typeorm/builder.js';
import { hasLoadListeners } from '../sql/typeorm/loading.js';
import { isExcludedIn } from './excluded.js';
import type { ModelSerializer } from './model-serializer.js';
import { entriesOf, type FunctionField, type OutputField, showsRelation } from './options.js';

/**
 * A serializer's fields, resolved against an entity, as the tree that a reply has. For example, `['id', 'album.title',
 * 'url']` gives:
 *
 *   id     value, at the path id
 *   album  nested, through the relation album
 *     title  value, at the path title
 *   url    url
 */
export type Shape = ReadonlyMap<string, Member>;

export type Member =
  | { readonly kind: 'value'; readonly path: Path }
  | { readonly kind: 'url' }
  | {
      readonly kind: 'function';
      readonly field: FunctionField<ObjectLiteral>;
      readonly needs: readonly Path[]; /** Set if it is the `@RelationId` of this relation. */
      readonly relation?: Relation;
    }
  /** Without a relation, it is an embedded entity or a part of a JSON column. */
  | { readonly kind: 'nested'; readonly relation: Relation | undefined; readonly shape: Shape };

export interface ShapeOptions extends SqlOptions {
  /** The groups of class-transformer that the route shows. */
  readonly groups?: readonly string[];
}

function shownPath(metadata: EntityMetadata, text: string, options: ShapeOptions): Path {
  const path = resolvePath(metadata, text, options);
  if (path.column?.isSelect === false && !path.relation) {
    throw new ConfigurationError(
      `"${text}" is a column with select: false, which no reply may show. Take it out of "fields"; it can stay in "writable".`,
    );
  }
  return path;
}

/** A name that only the entity's own code fills: a getter, a `@RelationId`, or something that a listener sets. */
function isDerived(metadata: EntityMetadata, name: string): boolean {
  const { target } = metadata;
  return (
    (typeof target === 'function' && name in (target.prototype as object) && !(name in Object.prototype)) ||
    metadata.relationIds.some(({ propertyName }) => propertyName === name) ||
    hasLoadListeners(metadata)
  );
}

function leaf(metadata: EntityMetadata, text: string, options: ShapeOptions): Member {
  const embedded = metadata.findEmbeddedWithPropertyPath(text);
  if (embedded) {
    const shape = new Map<string, Member>();
    for (const column of embedded.columnsFromTree) {
      const { propertyPath, isSelect, isVirtual } = column;
      if (isSelect && !isVirtual && !isExcludedIn(text, column, options.groups)) {
        add(shape, metadata, `${text}.`, propertyPath.slice(text.length + 1).split('.'), options);
      }
    }
    return { kind: 'nested', relation: undefined, shape };
  }
  if (
    !text.includes('.') &&
    !hasProperty(metadata, text) &&
    !Object.hasOwn(options.computed ?? {}, text) &&
    isDerived(metadata, text)
  ) {
    const { relation } = metadata.relationIds.find(({ propertyName }) => propertyName === text) ?? {};
    return { kind: 'function', field: { get: (row): unknown => row[text] }, needs: [], relation };
  }
  return { kind: 'value', path: shownPath(metadata, text, options) };
}

/**
 * Merges two members of one name. An embedded entity may be named both whole and by one of its columns, as in
 * `['address', 'address.code']`. That is how a column with `@Exclude` is shown.
 */
function combined(known: Member | undefined, added: Member): Member {
  if (known?.kind !== 'nested' || added.kind !== 'nested') return added;
  const members = Array.from(added.shape, ([name, member]) => [name, combined(known.shape.get(name), member)] as const);
  return { ...added, shape: new Map([...known.shape, ...members]) };
}

function add(
  shape: Map<string, Member>,
  metadata: EntityMetadata,
  prefix: string,
  [name, ...rest]: string[],
  options: ShapeOptions,
): void {
  const known = shape.get(name!);
  const isEmbedded = metadata.findEmbeddedWithPropertyPath(prefix + name) !== undefined;
  if (known && !isEmbedded && (rest.length === 0) === (known.kind === 'nested')) {
    throw new ConfigurationError(
      `"fields" has "${name}" both by itself and with fields of its own. Keep one, or make it "expandable".`,
    );
  }
  if (rest.length === 0) {
    shape.set(name!, combined(known, leaf(metadata, prefix + name, options)));
    return;
  }
  const relation = metadata.findRelationWithPropertyPath(prefix + name);
  const inner = new Map(known?.kind === 'nested' ? known.shape : []);
  shape.set(name!, { kind: 'nested', relation, shape: inner });
  if (relation) add(inner, relation.inverseEntityMetadata, '', rest, { ...options, computed: undefined });
  else add(inner, metadata, `${prefix}${name}.`, rest, options);
}

function through(metadata: EntityMetadata, name: string, serializer: ModelSerializer, options: ShapeOptions): Member {
  const relation = metadata.findRelationWithPropertyPath(name);
  if (!relation || !serializer.isFor(relation.inverseEntityMetadata)) {
    throw new ConfigurationError(
      `"${name}" has a serializer, so it must be a relation of ${metadata.name} to that serializer's entity.`,
    );
  }
  return {
    kind: 'nested',
    relation,
    shape: shapeOf(relation.inverseEntityMetadata, serializer.options.fields, { ...options, computed: undefined }),
  };
}

export function shapeOf(metadata: EntityMetadata, fields: readonly OutputField<never>[], options: ShapeOptions): Shape {
  const shape = new Map<string, Member>();
  for (const [name, source] of entriesOf(fields)) {
    if (source === undefined) {
      const isLink =
        name === 'url' &&
        !hasProperty(metadata, name) &&
        !(typeof metadata.target === 'function' && name in (metadata.target.prototype as object));
      if (isLink) shape.set(name, { kind: 'url' });
      else add(shape, metadata, '', dotted(name).split('.'), options);
    } else if (typeof source === 'string') {
      shape.set(name, leaf(metadata, dotted(source), options));
    } else if (showsRelation(source)) {
      shape.set(name, through(metadata, name, source, options));
    } else {
      const field = (typeof source === 'function' ? { get: source } : source) as FunctionField<ObjectLiteral>;
      shape.set(name, {
        kind: 'function',
        field,
        needs: (field.needs ?? []).map((text) => resolvePath(metadata, text, options)),
      });
    }
  }
  return shape;
}

/** Every name by which a client can choose a part of the shape. */
export function namesIn(shape: Shape): string[] {
  return [...shape].flatMap(([name, member]) => [
    name,
    ...(member.kind === 'nested' ? namesIn(member.shape).map((inner) => `${name}.${inner}`) : []),
  ]);
}

export function narrowShape(shape: Shape, chosen: readonly string[]): Shape {
  const members = [...shape].flatMap(([name, member]): [string, Member][] => {
    if (chosen.includes(name)) return [[name, member]];
    const inner = chosen.filter((text) => text.startsWith(`${name}.`)).map((text) => text.slice(name.length + 1));
    return member.kind === 'nested' && inner.length > 0
      ? [[name, { ...member, shape: narrowShape(member.shape, inner) }]]
      : [];
  });
  return new Map(members);
}
