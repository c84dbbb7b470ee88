import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { memo } from '../../common/memo.js';
import { toScale } from '../../fields/decimal.js';
import { builderWithDeleted } from '../builders/create.js';
import { identityOf } from '../builders/page-query.js';
import { codecOf } from '../columns/codec.js';
import { typeOf } from '../columns/type-of.js';
import { joinColumnsOf } from '../compiler/row.js';
import { columnValueOf, keyOf } from '../model/properties.js';
import type { Column, Relation } from '../typeorm/builder.js';
import { readStoredRows } from './locks.js';
import type { Stored } from './store.js';
import { type Snapshot, tableRowId, type TrackedRow } from './tracked-row.js';
import { Tracker } from './tracker.js';

// Sums a change set's journal up as one change for each row.

/** What one write did to one row. */
export interface RowChange {
  /** The entity's class, or its name if it is an `EntitySchema` with none. */
  readonly entity: EntityMetadata['target'];
  /** The properties of the primary key. */
  readonly key: Readonly<Record<string, unknown>>;
  readonly kind: 'create' | 'update' | 'delete' | 'restore';
  /**
   * The row's values. A create has none, and an update or a restore only those that changed. A to-one relation is its
   * id, and a many-to-many relation the ids that were dropped.
   */
  readonly before?: Readonly<Record<string, unknown>>;
  /** The same after the write, with the ids that were added. A delete has none. */
  readonly after?: Readonly<Record<string, unknown>>;
}

/** The course of one row through a write. */
interface Course {
  readonly metadata: EntityMetadata;
  readonly key: ObjectLiteral;
  /** There is none if the row did not exist. */
  before: Snapshot | undefined;
  after: Map<Column, unknown> | undefined;
  isSoftDeleted: boolean;
  /** For each relation, the ids that were added (`true`) or dropped, by their identity. */
  readonly links: Map<Relation, Map<string, readonly [id: unknown, isAdded: boolean]>>;
}

const isDeletedIn = ({ deleteDateColumn }: EntityMetadata, values: Snapshot | undefined): boolean =>
  Boolean(deleteDateColumn && values?.get(deleteDateColumn));

const isSame = (column: Column, a: unknown, b: unknown): boolean =>
  codecOf(column.isVirtual ? (column.referencedColumn ?? column) : column).isSame(a, b);

/** A key of one column is that value, and any other an object. */
function idOf(columns: readonly Column[], valueOf: (column: Column, index: number) => unknown): unknown {
  const values = columns.map((column, index) => valueOf(column, index) ?? null);
  if (values.length === 1 || values.includes(null)) return values.includes(null) ? null : values[0];
  return Object.fromEntries(columns.map(({ propertyName }, index) => [propertyName, values[index]]));
}

function setAt(object: ObjectLiteral, { propertyPath }: Column | Relation, value: unknown): void {
  const names = propertyPath.split('.');
  names.slice(0, -1).reduce((outer, name) => (outer[name] ??= {}) as ObjectLiteral, object)[names.at(-1)!] = value;
}

/** A decimal is text with its column's digits, whether it came from a body, a hook or a driver that gives numbers. */
function reported(column: Column, value: unknown): unknown {
  const { kind, scale, transformers } = typeOf(column);
  const isDecimal = kind === 'decimal' && !transformers && (typeof value === 'string' || typeof value === 'number');
  return (isDecimal ? toScale(value, scale) : undefined) ?? value;
}

/** Some columns of a row, and the to-one relations that use them, as properties. */
function propertiesOf(
  { metadata, links }: Course,
  values: Snapshot,
  columns: readonly Column[],
  isAfter: boolean,
): ObjectLiteral {
  const properties = {};
  for (const column of columns) {
    if (!column.isVirtual && values.has(column)) setAt(properties, column, reported(column, values.get(column)));
  }
  const byName = new Map([...values].map(([{ databaseName }, value]) => [databaseName, value]));
  for (const relation of metadata.relationsWithJoinColumns) {
    const { near } = joinColumnsOf(relation);
    if (!near.some(([here]) => columns.some(({ databaseName }) => databaseName === here.databaseName))) continue;
    // A child that was loaded without its link may have had any.
    if (!isAfter && !near.every(([here]) => byName.has(here.databaseName))) continue;
    setAt(
      properties,
      relation,
      idOf(
        near.map(([, there]) => there),
        (_, index) => byName.get(near[index]![0].databaseName),
      ),
    );
  }
  for (const [relation, ids] of links) {
    setAt(
      properties,
      relation,
      [...ids.values()].flatMap(([id, isAdded]) => (isAdded === isAfter ? [id] : [])),
    );
  }
  return properties;
}

function changeOf(course: Course): RowChange[] {
  const { metadata, key, before, after, links } = course;
  const row = { entity: metadata.target, key };
  const every = metadata.columns.filter(({ isVirtualProperty }) => !isVirtualProperty);
  for (const [relation, ids] of links) if (ids.size === 0) links.delete(relation);
  if (!before) return after ? [{ ...row, kind: 'create', after: propertiesOf(course, after, every, true) }] : [];
  const wasDeleted = isDeletedIn(metadata, before);
  if (!after || (course.isSoftDeleted && !wasDeleted)) {
    return [{ ...row, kind: 'delete', before: propertiesOf(course, before, every, false) }];
  }
  const changed = every.filter((column) => after.has(column) && !isSame(column, before.get(column), after.get(column)));
  if (changed.length + links.size === 0) return [];
  const kind = wasDeleted && !course.isSoftDeleted ? 'restore' : 'update';
  return [
    {
      ...row,
      kind,
      before: propertiesOf(course, before, changed, false),
      after: propertiesOf(course, after, changed, true),
    },
  ];
}

/** Gathers what a write has done to each row. */
export class Report {
  private readonly courses = new Map<string, Course>();

  get changes(): RowChange[] {
    return [...this.courses.values()].flatMap(changeOf);
  }

  /** Notes a row as it is before the write. */
  begin(row: TrackedRow): void {
    this.courseOf(row.metadata, row.storedKey, row.snapshot());
  }

  /** The journal must have been kept with its values. */
  addJournal(journal: readonly Stored[]): void {
    for (const { rows } of journal) {
      for (const { metadata, key, operation, before, after } of rows) {
        const course = this.courseOf(metadata, key!, before);
        if (operation === 'remove') course.after = undefined;
        // Another copy of the row may be stale in the columns that it did not write.
        else {
          for (const [column, value] of after!) {
            if (!isSame(column, before?.get(column), value)) (course.after ??= new Map()).set(column, value);
          }
        }
        // A row that is soft-deleted in a batch is not given its delete date.
        if (operation === 'softRemove') course.isSoftDeleted = true;
        else if (isDeletedIn(metadata, before) !== isDeletedIn(metadata, after) || operation === 'recover') {
          course.isSoftDeleted = isDeletedIn(metadata, after);
        }
      }
    }
    // These come last, since their owners now hold their end state, and only a row that no statement wrote may start from that.
    for (const { links } of journal) {
      for (const { relation, owner, related, isAdded } of links) {
        const target = relation.inverseEntityMetadata;
        const ids = memo(
          this.courseOf(owner.metadata, owner.storedKey, owner.snapshot()).links,
          relation,
          () => new Map(),
        );
        const identity = identityOf(target, related);
        // A link that is dropped and added again has not changed.
        if (!ids.delete(identity)) {
          ids.set(identity, [idOf(target.primaryColumns, (column) => columnValueOf(column, related)), isAdded]);
        }
      }
    }
  }

  /** Takes the end state of rows from the database, since a hook may have stored them by a query of its own. */
  async readAgain(runner: QueryRunner, metadata: EntityMetadata, entities: readonly ObjectLiteral[]): Promise<void> {
    const found = await readStoredRows(runner, builderWithDeleted(metadata), entities);
    for (const entity of entities) {
      const stored = found.get(identityOf(metadata, entity));
      const course = this.courseOf(metadata.findInheritanceMetadata(entity), keyOf(metadata, entity), undefined);
      const row = stored && new Tracker().track(metadata, stored.entity, stored);
      const read = [...(row?.snapshot() ?? [])].filter(([column]) => column.isSelect);
      course.after = row && new Map([...(course.after ?? []), ...read]);
      course.isSoftDeleted = isDeletedIn(course.metadata, course.after);
    }
  }

  private courseOf(metadata: EntityMetadata, key: ObjectLiteral, before: Snapshot | undefined): Course {
    const start = (): Course => ({
      metadata,
      key,
      before,
      after: before && new Map(before),
      isSoftDeleted: isDeletedIn(metadata, before),
      links: new Map(),
    });
    return memo(this.courses, tableRowId(metadata, key), start);
  }
}
