// Every write goes through TypeORM's own `save`, `remove` and `recover`, so cascades, trees and listeners work as usual.
import type { EntityManager, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { ValidationError } from '../../common/errors.js';
import { identityOf, whereInEntities } from '../builders/page-query.js';
import { typeOf } from '../columns/type-of.js';
import { ENTITIES_PER_QUERY, inChunks, storedOf } from '../compiler/keys.js';
import { Statement } from '../compiler/statement.js';
import { runQuery } from '../connection/database.js';
import { contention } from '../connection/faults.js';
import { dialectOf } from '../dialects/index.js';
import { columnValueOf, getterOf, isAutoIncrement, setterOf } from '../model/properties.js';
import { loadEntities } from '../reads/loader.js';
import { type Builder, type Column, dataSourceOf, entityOf } from '../typeorm/builder.js';
import { quoteTable, storedValueOf } from '../typeorm/driver.js';
import { loadsOnlyOwnKeys } from '../typeorm/loading.js';
import { managerWith, managerWithSave, type Persistence } from '../typeorm/persistence.js';
import { OWN_COLUMNS } from '../visibility/visibility.js';
import { type Baseline, tableRowId, type Withhold } from './baseline.js';

/** Loads the rows that TypeORM compares its entities with. */
async function storedRows(builder: Builder, keys: readonly ObjectLiteral[]): Promise<ObjectLiteral[]> {
  const rows: ObjectLiteral[] = [];
  for (const chunk of inChunks(keys, ENTITIES_PER_QUERY)) {
    rows.push(...(await loadEntities(whereInEntities(builder, chunk), OWN_COLUMNS)).entities);
  }
  return rows;
}

/** A manager whose `remove` and `recover` recognise a row also if the driver would misread its key. */
const managerOf = (runner: QueryRunner): EntityManager => managerWith(runner, { storedRows });

/** The entity's auto-increment key column, if the entity has its own value for it. */
export function explicitKeyOf(metadata: EntityMetadata, entity: ObjectLiteral): Column | undefined {
  return metadata.primaryColumns.find(
    (column) => isAutoIncrement(column) && (columnValueOf(column, entity) ?? null) !== null,
  );
}

/** Refuses a value for which the database would store NULL and report no error. */
async function checkParsable(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  baseline: Baseline,
): Promise<void> {
  for (const column of metadata.columns) {
    const type = typeOf(column);
    const value = type.subkind ? (storedValueOf(column, columnValueOf(column, entity)) ?? null) : null;
    if (value === null || baseline.isUnchanged(metadata, entity, column)) continue;
    const statement = new Statement(dataSourceOf(runner), OWN_COLUMNS);
    const parsed = statement.dialect.parseValue?.(statement.bind(value), type);
    if (parsed === undefined) continue;
    const found = await runQuery(runner, {
      sql: `SELECT 1 FROM (SELECT 1) fn_one WHERE ${parsed} IS NOT NULL`,
      parameters: statement.parameters,
    });
    if (found.length === 0) throw new ValidationError({ [column.propertyPath]: `Enter a valid ${type.name}.` });
  }
}

interface Saving extends Pick<Persistence, 'explicitKey' | 'onWrite'> {
  readonly baseline: Baseline;
  /** Stored rows that have been read under a lock, and that nothing has changed since. */
  readonly locked?: ReadonlyMap<string, ObjectLiteral>;
  /** Whether a key is that of the row to insert, which must not be taken for a stored one. */
  isNew?(this: void, metadata: EntityMetadata, key: ObjectLiteral): boolean;
}

/** Runs `save` so that, of the rows in the baseline, it writes only what has changed in memory. */
async function saveChanges<T>(
  runner: QueryRunner,
  { baseline, locked, explicitKey, onWrite, isNew }: Saving,
  save: (manager: EntityManager) => Promise<T>,
): Promise<T> {
  const withheld: (() => void)[] = [];
  const withhold: Withhold = (owner, property) => {
    const value = getterOf(property)(owner);
    setterOf(property)(owner, undefined);
    withheld.push(() => {
      // A listener may have set it meanwhile.
      if (getterOf(property)(owner) === undefined) setterOf(property)(owner, value);
    });
  };
  const manager = managerWith(runner, {
    explicitKey,
    onWrite,
    async storedRows(builder, keys) {
      const table = entityOf(builder);
      const wanted = keys.filter((key) => !isNew?.(table, key));
      // A locked row can serve as the stored one, since it has all its foreign keys. A tree's row cannot: `save` would
      // take a parent that only the stored row has for a move to the root.
      const known =
        loadsOnlyOwnKeys(builder) && !table.treeType
          ? wanted.map((key) => locked?.get(tableRowId(table, key)))
          : [undefined];
      const rows = known.every((row) => row !== undefined) ? known : await storedRows(builder, wanted);
      // A cascade would insert a linked row again that another request has deleted.
      const found = new Set(rows.map((row) => identityOf(table, row)));
      if (wanted.some((key) => baseline.has(table, key) && !found.has(identityOf(table, key)))) throw contention();
      for (const row of rows) baseline.align(table, row, withhold);
      return rows;
    },
  });
  try {
    return await save(manager);
  } finally {
    for (const restore of withheld) restore();
  }
}

/**
 * The manager for a write's hooks. Their entity lacks its links to hidden rows, so a plain `save` of it would remove
 * those. This one saves it against the baseline.
 */
export function managerForHooks(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entity: ObjectLiteral,
  baseline: Baseline,
): EntityManager {
  return managerWithSave(runner.manager, async (save, args) => {
    if (!args.flat().includes(entity)) return save(runner.manager);
    const saved = await saveChanges(runner, { baseline }, save);
    baseline.record(metadata, entity);
    return saved;
  });
}

export interface Storing extends Pick<Saving, 'baseline' | 'locked'> {
  readonly created: boolean;
}

/**
 * Stores entities by one `save`. With `created` they are always inserted, so a key that is taken clashes and no row is
 * overwritten. Returns whether anything was written.
 */
export async function saveRows(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
  { created, baseline, locked }: Storing,
): Promise<boolean> {
  if (metadata.columns.some((column) => typeOf(column).subkind)) {
    for (const entity of entities) await checkParsable(runner, metadata, entity, baseline);
  }
  const dialect = dialectOf(dataSourceOf(metadata));
  const keyed = created ? entities.filter((entity) => metadata.hasId(entity)) : [];
  const newKeys = new Set(keyed.map((entity) => tableRowId(metadata, entity)));
  const bigKeys = metadata.primaryColumns.filter((column) => typeOf(column).big && !column.isVirtual);
  const given = keyed.flatMap((entity) => bigKeys.map((column) => [entity, column, getterOf(column)(entity)] as const));
  const keyColumn = keyed[0] && explicitKeyOf(metadata, keyed[0]);
  let compared = false as boolean;
  const isNew = (table: EntityMetadata, key: ObjectLiteral): boolean => {
    compared = true;
    return newKeys.size > 0 && newKeys.has(tableRowId(table, key));
  };
  const explicitKey = keyColumn && { column: keyColumn, override: dialect.explicitKeyClause };
  let wrote = false;
  const onWrite = (): void => void (wrote = true);
  await saveChanges(runner, { baseline, locked, explicitKey, onWrite, isNew }, (manager) =>
    manager.save(metadata.target, [...entities]),
  );
  if (keyed.length === 0) return wrote;
  if (!compared) {
    throw new Error('This version of TypeORM may overwrite a row on create. Please report it to nestjs-filternaut.');
  }
  // TypeORM has read the key back, and SQLite's drivers round a large one.
  for (const [entity, column, value] of given) setterOf(column)(entity, value);
  if (keyColumn) {
    const table = quoteTable(dataSourceOf(runner), metadata);
    await dialect.advanceSequence?.(
      runner.query.bind(runner),
      table,
      keyColumn.databaseName,
      storedOf(keyed[0]!, [keyColumn])[0],
    );
  }
  return wrote;
}

/** Deletes an entity: softly, if it has a delete-date column. */
export async function remove(runner: QueryRunner, metadata: EntityMetadata, entity: ObjectLiteral): Promise<void> {
  const manager = managerOf(runner);
  const { target, deleteDateColumn } = metadata;
  await (deleteDateColumn ? manager.softRemove(target, entity) : manager.remove(target, entity));
}

export async function recover(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entities: readonly ObjectLiteral[],
): Promise<void> {
  await managerOf(runner).recover(metadata.target, [...entities]);
}
