// Keeps hidden fields out of replies: out of a serializer's shape, and out of the entities that the app's code is given.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isList, isRecord } from '../common/types.js';
import { isHiddenRelation, readsHidden } from '../sql/compiler/hidden-fields.js';
import type { FieldMask, Visibility } from '../sql/compiler/statement.js';
import { markWithheld } from '../sql/model/initializers.js';
import { getterOf, relatedTo, setterOf } from '../sql/model/properties.js';
import type { Column, Relation } from '../sql/typeorm/builder.js';
import type { OutputSettings } from './output.js';
import type { Member, Shape } from './shape.js';

/** The names, with dots, of the members that read a hidden field. A function field stays, and gets a row that lacks it. */
export function hiddenNamesIn(
  shape: Shape,
  metadata: EntityMetadata,
  mask: FieldMask,
  settings: OutputSettings,
  prefix = '',
): string[] {
  const isHidden = (member: Member): boolean => {
    if (member.kind === 'value') return readsHidden(mask, metadata, member.path);
    if (member.kind === 'url') return settings.link(metadata).paths.some((path) => readsHidden(mask, metadata, path));
    // A computed field is no property, so it cannot be taken off the row that a function gets.
    if (member.kind === 'function' && member.needs.some((path) => !path.column && readsHidden(mask, metadata, path))) {
      return true;
    }
    return member.relation !== undefined && isHiddenRelation(mask, metadata, member.relation);
  };
  return [...shape].flatMap(([name, member]) => {
    if (isHidden(member)) return prefix + name;
    if (member.kind !== 'nested') return [];
    const inner = hiddenNamesIn(
      member.shape,
      member.relation?.inverseEntityMetadata ?? metadata,
      mask,
      settings,
      `${prefix}${name}.`,
    );
    const isEmptied = !member.relation && inner.length > 0 && inner.length === member.shape.size;
    return isEmptied ? prefix + name : inner;
  });
}

export function shapeWithout(shape: Shape, names: readonly string[], prefix = ''): Shape {
  const kept = [...shape].filter(([name]) => !names.includes(prefix + name));
  return new Map(
    kept.map(([name, member]) => [
      name,
      member.kind === 'nested' ? { ...member, shape: shapeWithout(member.shape, names, `${prefix}${name}.`) } : member,
    ]),
  );
}

const copyOf = (object: object): ObjectLiteral =>
  Object.create(
    Object.getPrototypeOf(object) as object | null,
    Object.getOwnPropertyDescriptors(object),
  ) as ObjectLiteral;

/** The entities of these rows and of all that are loaded onto them, each with the entities that may hide its relations. */
function entitiesAmong(
  metadata: EntityMetadata,
  rows: readonly ObjectLiteral[],
  seen = new Set<object>(),
): EntityMetadata[] {
  const fresh = rows.filter((row) => !seen.has(row));
  for (const row of fresh) seen.add(row);
  if (fresh.length === 0) return [];
  const ids = metadata.relationIds.map(({ relation }) => relation);
  const held = metadata.relations.filter(
    (relation) => ids.includes(relation) || fresh.some((row) => getterOf(relation)(row) !== undefined),
  );
  return [
    metadata,
    ...held.flatMap((relation) => [
      relation.inverseEntityMetadata,
      ...entitiesAmong(relation.inverseEntityMetadata, relatedTo(relation, fresh), seen),
    ]),
  ];
}

function copyWithout(
  mask: FieldMask,
  metadata: EntityMetadata,
  row: ObjectLiteral,
  copies: Map<object, ObjectLiteral>,
): ObjectLiteral {
  if (copies.has(row)) return copies.get(row)!;
  const copy = copyOf(row);
  copies.set(row, copy);
  const ownerOf = ({ propertyPath }: { readonly propertyPath: string }): ObjectLiteral | undefined =>
    propertyPath
      .split('.')
      .slice(0, -1)
      .reduce<ObjectLiteral | undefined>(
        (outer, name) => (isRecord(outer?.[name]) ? (outer[name] = copyOf(outer[name])) : undefined),
        copy,
      );

  const hidden = mask.hiddenFieldsOf(metadata);
  const left: (Column | Relation)[] = metadata.columns.filter(
    ({ propertyPath, isVirtual }) => !isVirtual && hidden.has(propertyPath),
  );
  for (const relation of metadata.relations) {
    const value = getterOf(relation)(row);
    const inner = (related: unknown): unknown =>
      isRecord(related) ? copyWithout(mask, relation.inverseEntityMetadata, related, copies) : related;
    if (hidden.has(relation.propertyPath) || (value !== undefined && isHiddenRelation(mask, metadata, relation))) {
      left.push(relation);
    } else if (value !== undefined && ownerOf(relation)) {
      setterOf(relation)(copy, isList(value) ? value.map(inner) : inner(value));
    }
  }
  for (const property of left) {
    const owner = ownerOf(property);
    // An accessor may keep the value under another name.
    if (owner) setterOf(property)(copy, undefined);
    for (const key of owner ? [property.propertyName, `__${property.propertyName}__`] : []) {
      Reflect.deleteProperty(owner!, key);
    }
  }
  for (const { relation, propertyName } of metadata.relationIds) {
    if (isHiddenRelation(mask, metadata, relation)) Reflect.deleteProperty(copy, propertyName);
  }
  markWithheld(copy, row, left);
  return copy;
}

/** Copies of some entities, and of their related ones, that lack the hidden properties. With nothing hidden, they are the same entities. */
export async function withoutHiddenFields(
  visibility: Visibility,
  metadata: EntityMetadata,
  rows: ObjectLiteral[],
): Promise<ObjectLiteral[]> {
  const guarded = [...new Set(entitiesAmong(metadata, rows))].filter((entity) => visibility.guardsFields(entity));
  await visibility.load(guarded, { crossed: true });
  if (guarded.every((entity) => visibility.hiddenFieldsOf(entity).size === 0)) return rows;
  const copies = new Map<object, ObjectLiteral>();
  return rows.map((row) => copyWithout(visibility, metadata, row, copies));
}
