import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { isRecord } from '../../common/types.js';
import { codecOf } from '../columns/codec.js';
import { joinColumnsOf } from '../compiler/row.js';
import { relationsThrough } from '../model/paths.js';
import { columnValueOf, getterOf, setterOf } from '../model/properties.js';
import type { SqlOptions } from '../options.js';
import type { Column, Relation } from '../typeorm/builder.js';

export interface Assignment {
  readonly options: SqlOptions;
  /** A link changes only the column that holds the related row's id, and no other that its foreign key has. */
  readonly byIdAlone?: boolean;
}

function setRelation(entity: ObjectLiteral, relation: Relation, value: unknown, byIdAlone: boolean): void {
  setterOf(relation)(entity, value);
  const near = relation.isWithJoinColumn ? joinColumnsOf(relation).near : [];
  const composite = byIdAlone && near.length > 1;
  for (const [here, there] of near) {
    if (here.isVirtual || here.propertyPath === relation.propertyPath) continue;
    if (composite && !there.isPrimary && (value === null || getterOf(here)(entity) !== undefined)) continue;
    // TypeORM ignores a relation that is null while the property of its foreign key has a value.
    setterOf(here)(entity, isRecord(value) ? there.getEntityValue(value) : value);
    if (composite && there.isPrimary && value === null) setterOf(relation)(entity, undefined);
  }
}

function setColumn(metadata: EntityMetadata, entity: ObjectLiteral, column: Column, value: unknown): void {
  // TypeORM prefers a loaded relation to the property of its foreign key.
  for (const relation of relationsThrough(metadata, column)) {
    const { near } = joinColumnsOf(relation);
    // A column with no property of its own is held by the relation alone.
    const holdsOthers = near.some(([here]) => here.isVirtual) && isRecord(getterOf(relation)(entity));
    const key = {};
    for (const [here, there] of near) {
      there.setEntityValue(key, here.databaseName === column.databaseName ? value : getterOf(here)(entity));
    }
    setterOf(relation)(entity, holdsOthers ? key : undefined);
  }
  setterOf(column)(entity, value);
}

/** Sets an entity's columns and relations from values that are shaped like it. Other names are passed over. */
export function assign(
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  values: ObjectLiteral,
  assignment: Assignment,
  prefix = '',
): void {
  const { options, byIdAlone = false } = assignment;
  for (const [name, value] of Object.entries<unknown>(values)) {
    const path = prefix + name;
    const relation = metadata.findRelationWithPropertyPath(path);
    const column = metadata.columns.find(({ propertyPath }) => propertyPath === path);
    if (value === undefined) continue;
    if (relation) setRelation(entity, relation, value, byIdAlone);
    else if (column) {
      const codec = codecOf(column);
      // An equal value in another spelling would count as a change. A relation must follow its key, whatever that was.
      const isHeld = !column.relationMetadata && codec.holds(columnValueOf(column, entity), value, options);
      if (!isHeld) setColumn(metadata, entity, column, codec.forSaving(value, options));
    } else if (isRecord(value) && metadata.hasEmbeddedWithPropertyPath(path)) {
      assign(metadata, entity, value, assignment, `${path}.`);
    }
  }
}

/** Runs `change`, and then makes each relation and the property of its foreign key agree with whichever it set. */
export async function syncForeignKeysAfter(
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  change: () => unknown,
): Promise<void> {
  const properties = metadata.relationsWithJoinColumns.flatMap((relation) => [
    ...relation.joinColumns.filter(({ isVirtual }) => !isVirtual),
    relation,
  ]);
  const before = properties.map((property) => getterOf(property)(entity));
  await change();
  const changed = properties
    .map((property) => [property.propertyPath, getterOf(property)(entity)] as const)
    .filter(([, value], index) => value !== before[index]);
  assign(metadata, entity, Object.fromEntries(changed), { options: {} });
}

/** An object with the columns that a foreign key refers to, or `null` if it refers to no row. */
export function referenceOf(
  relation: Relation,
  valueOf: (here: Column, there: Column) => unknown,
): ObjectLiteral | null {
  const reference = {};
  for (const [here, there] of joinColumnsOf(relation).near) {
    const value = valueOf(here, there) ?? null;
    if (value === null) return null;
    setterOf(there)(reference, value);
  }
  return reference;
}

/** The columns that are set to NULL in order to clear a link. A tenant's id, which the key may share, stays. */
export function clearedColumnsOf({ joinColumns }: Relation): Column[] {
  return joinColumns.filter(({ isNullable, isPrimary }) => isNullable && !isPrimary);
}

/**
 * Makes a row refer to another, or to none. It gets only the other's key, so that the two objects form no cycle.
 * Returns whether the whole key was known.
 */
export function linkTo(entity: ObjectLiteral, relation: Relation, target: ObjectLiteral | null): boolean {
  const cleared = clearedColumnsOf(relation);
  for (const [here, there] of joinColumnsOf(relation).near) {
    const value = target ? columnValueOf(there, target) : null;
    const stays = target ? value === undefined : cleared.length > 0 && !cleared.includes(here);
    if (!here.isVirtual && !stays) setterOf(here)(entity, value);
  }
  const reference = target && referenceOf(relation, (_, there) => columnValueOf(there, target));
  if (target && !reference) return false;
  const held = getterOf(relation)(entity);
  if (!target || held !== target) setterOf(relation)(entity, reference);
  return true;
}
