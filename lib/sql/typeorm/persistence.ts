// The one door through which rows are stored. TypeORM's `SubjectExecutor` is told what to write, and so still converts
// values, fills generated ones and keeps trees. The parts of `save` that infer a change from an entity never run.
import type { EntityManager, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { Subject } from 'typeorm/persistence/Subject.js';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js';
import { type Builder, type Column, dataSourceOf, type Relation } from './builder.js';

export type Operation = 'insert' | 'update' | 'remove' | 'softRemove' | 'recover';

/** What one statement does to one row. */
export interface RowWrite {
  readonly metadata: EntityMetadata;
  /** A junction row has none. */
  readonly entity?: ObjectLiteral;
  /** The primary key of a stored row. */
  readonly key?: ObjectLiteral;
  /** The stored row, for subscribers and for trees. */
  readonly stored?: ObjectLiteral;
  readonly values?: readonly (({ column: Column } | { relation: Relation }) & { value: unknown })[];
}

/** An auto-increment column for which the entity has its own value, with the clause that makes an INSERT accept it. */
export interface ExplicitKey {
  readonly column: Column;
  readonly override: string | undefined;
}

const FLAGS = {
  insert: 'canBeInserted',
  update: 'canBeUpdated',
  remove: 'mustBeRemoved',
  softRemove: 'canBeSoftRemoved',
  recover: 'canBeRecovered',
} as const;

/** Unless an INSERT names its columns, TypeORM leaves out a key that PostgreSQL can generate. */
function insertingExplicitKey(builder: Builder, { column, override }: ExplicitKey): Builder {
  const start = builder.insert.bind(builder);
  builder.insert = () => {
    const insert = start();
    const render = insert.getQuery.bind(insert);
    insert.getQuery = () => {
      const { metadata } = insert.expressionMap.mainAlias!;
      if (metadata.tablePath !== column.entityMetadata.tablePath) return render();
      insert.expressionMap.insertColumns = metadata.columns
        .filter(({ isInsert, isVirtualProperty }) => isInsert && !isVirtualProperty)
        .map(({ propertyPath }) => propertyPath);
      return override ? render().replace(') VALUES ', `) ${override} VALUES `) : render();
    };
    return insert;
  };
  return builder;
}

/**
 * TypeORM's UPDATE treats any object in a foreign key as the related row. So it would write NULL for a key that a
 * transformer makes into an object.
 */
function updatingClassKeys(builder: Builder): Builder {
  const start: (...args: unknown[]) => ReturnType<Builder['update']> = builder.update.bind(builder);
  builder.update = (...args: unknown[]) => {
    const update = start(...args);
    const set = update.set.bind(update);
    update.set = (values: ObjectLiteral) => {
      const { metadata } = update.expressionMap.mainAlias!;
      for (const [index, column] of metadata.columns.entries()) {
        const { referencedColumn: key, relationMetadata: relation } = column;
        const related: unknown = key?.transformer && relation?.getEntityValue(values);
        if (!key || typeof related !== 'object' || related === null) continue;
        const name = `fn_key${index}`;
        update.setParameter(
          name,
          dataSourceOf(builder).driver.preparePersistentValue(key.getEntityValue(related), key),
        );
        const names = relation!.embeddedMetadata?.parentPropertyNames ?? [];
        const owner = names.reduce((outer, inner) => outer[inner] as ObjectLiteral, values);
        owner[relation!.propertyName] = { ...related, [key.propertyName]: () => `:${name}` };
        if (!column.isVirtual) column.setEntityValue(values, () => `:${name}`);
      }
      return set(values);
    };
    return update;
  };
  return builder;
}

/** The connection as the executor sees it, whose builders have the two corrections above if the entity needs one. */
function withCorrections(
  runner: QueryRunner,
  { columns }: EntityMetadata,
  explicitKey: ExplicitKey | undefined,
): QueryRunner {
  if (!explicitKey && !columns.some(({ referencedColumn }) => referencedColumn?.transformer)) return runner;
  const createQueryBuilder = (...args: []): Builder => {
    const builder = updatingClassKeys(runner.manager.createQueryBuilder(...args) as Builder);
    return explicitKey ? insertingExplicitKey(builder, explicitKey) : builder;
  };
  const manager = Object.create(runner.manager, { createQueryBuilder: { value: createQueryBuilder } }) as EntityManager;
  return Object.create(runner, {
    manager: { value: manager },
    query: { value: runner.query.bind(runner) },
  }) as QueryRunner;
}

/** Runs one operation on rows of one table. It calls no listener of an entity. */
export function execute(
  runner: QueryRunner,
  operation: Operation,
  writes: readonly RowWrite[],
  explicitKey?: ExplicitKey,
): Promise<void> {
  // TypeORM adds the values that an update generates to the identifier, so it gets a copy.
  const subjects = writes.map(
    ({ metadata, key, values = [] }) =>
      new Subject({ metadata, identifier: key && { ...key }, changeMaps: [...values], [FLAGS[operation]]: true }),
  );
  const { metadata } = writes[0]!;
  const corrected = withCorrections(runner, metadata, explicitKey);
  const executor = new SubjectExecutor(corrected, subjects, { listeners: metadata.isJunction });
  // The constructor would have compared each entity with its stored row, so it is given neither.
  for (const [index, { entity, stored }] of writes.entries()) {
    Object.assign(subjects[index]!, { entity, databaseEntity: stored });
  }
  return executor.execute();
}

/** Runs the listeners and subscribers that come before or after an operation. */
export function announce(
  runner: QueryRunner,
  when: 'Before' | 'After',
  operation: Operation,
  { metadata, entity, key, stored }: RowWrite,
  changed: readonly Column[],
): Promise<void> {
  const relations = metadata.relationsWithJoinColumns.filter(({ joinColumns }) =>
    joinColumns.some((column) => changed.includes(column)),
  );
  const ofUpdate = [stored, changed.filter(({ isVirtual }) => !isVirtual), relations];
  const details = operation === 'insert' ? [key] : operation === 'update' ? ofUpdate : [stored, key];
  const broadcaster = runner.broadcaster as { broadcast(event: string, ...args: unknown[]): Promise<void> };
  return broadcaster.broadcast(
    when + operation.charAt(0).toUpperCase() + operation.slice(1),
    metadata,
    entity,
    ...details,
  );
}

/** Whether `save` deletes an orphan whose foreign key may not be NULL. TypeORM 1 does, and 0.3 fails. */
export const deletesRequiredOrphans = (metadata: EntityMetadata): boolean => 'dataSource' in metadata;

export type PersistMethod = 'save' | 'remove' | 'softRemove' | 'recover';

/** A manager like `real`, whose methods that store entities, and those of its repositories and transactions, are replaced. */
export function managerWith(
  real: EntityManager,
  persist: (method: PersistMethod, args: readonly unknown[]) => Promise<unknown>,
): EntityManager {
  const replaced = (method: PersistMethod): PropertyDescriptor => ({
    value: (...args: unknown[]) => persist(method, args),
  });
  // The callback comes last, after an optional isolation level.
  const transaction = (...args: unknown[]): Promise<unknown> => {
    const work = args.pop() as (manager: EntityManager) => Promise<unknown>;
    const inner = (own: EntityManager): Promise<unknown> => work(own.queryRunner === real.queryRunner ? derived : own);
    return real.transaction(...([...args, inner] as [typeof inner]));
  };
  const derived = Object.create(real, {
    save: replaced('save'),
    remove: replaced('remove'),
    softRemove: replaced('softRemove'),
    recover: replaced('recover'),
    transaction: { value: transaction },
    // A repository is bound to the manager that first made it.
    repositories: { value: new Map() },
    treeRepositories: { value: [] },
  }) as EntityManager;
  return derived;
}
