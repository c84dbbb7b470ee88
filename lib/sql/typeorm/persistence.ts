// `save` decides what to write by comparing each entity with its stored row. This file lets the library supply that row.
import type { EntityManager, EntityTarget, ObjectLiteral, QueryRunner } from 'typeorm';
import { type Builder, type Column, dataSourceOf } from './builder.js';

export interface Persistence {
  /** Gives the stored rows that have these keys. `builder` would load them as TypeORM wants them, but has no condition yet. */
  storedRows(this: void, builder: Builder, keys: readonly ObjectLiteral[]): Promise<ObjectLiteral[]>;
  /** Is called before each statement that writes. */
  onWrite?(this: void): void;
  /**
   * An auto-increment column for which the entity has its own value, with the clause that makes an INSERT accept it.
   */
  readonly explicitKey?: { readonly column: Column; readonly override: string | undefined };
}

function loaderOf(builder: Builder, { storedRows }: Persistence): Builder {
  let keys: readonly ObjectLiteral[] = [];
  return Object.assign(builder, {
    whereInIds(ids: readonly ObjectLiteral[]): Builder {
      keys = ids;
      return builder;
    },
    getMany: () => storedRows(builder.clone(), keys),
  });
}

/** Unless an INSERT names its columns, TypeORM leaves out a key that PostgreSQL can generate. */
function insertingExplicitKey(
  builder: Builder,
  { column, override }: NonNullable<Persistence['explicitKey']>,
): Builder {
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

/** A manager for one `save`, `remove` or `recover` on the connection. Listeners and subscribers get the real manager. */
export function managerWith(runner: QueryRunner, persistence: Persistence): EntityManager {
  const real = runner.manager;
  const queryRunner = new Proxy(runner, {
    get(target, name): unknown {
      const value: unknown = name === 'manager' ? manager : Reflect.get(target, name);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
  const getRepository = (target: EntityTarget<ObjectLiteral>): object => {
    const { targetName } = dataSourceOf(runner).getMetadata(target);
    const createQueryBuilder = (): Builder => loaderOf(real.createQueryBuilder(target, targetName), persistence);
    return Object.create(real.getRepository(target), { createQueryBuilder: { value: createQueryBuilder } }) as object;
  };
  const createQueryBuilder = (...args: []): Builder => {
    persistence.onWrite?.();
    const builder = updatingClassKeys(real.createQueryBuilder(...args) as Builder);
    return persistence.explicitKey ? insertingExplicitKey(builder, persistence.explicitKey) : builder;
  };
  const manager = Object.create(real, {
    queryRunner: { value: queryRunner },
    getRepository: { value: getRepository },
    createQueryBuilder: { value: createQueryBuilder },
  }) as EntityManager;
  return manager;
}

/** A manager like `real`, whose own `save` and that of its repositories and transactions go through `around`. */
export function managerWithSave(
  real: EntityManager,
  around: (save: (manager: EntityManager) => Promise<unknown>, args: readonly unknown[]) => Promise<unknown>,
): EntityManager {
  const save = (...args: [ObjectLiteral]): Promise<unknown> => around((manager) => manager.save(...args), args);
  // The callback comes last, after an optional isolation level.
  const transaction = (...args: unknown[]): Promise<unknown> => {
    const work = args.pop() as (manager: EntityManager) => Promise<unknown>;
    return real.transaction(...([...args, () => work(derived)] as [() => Promise<unknown>]));
  };
  const derived = Object.create(real, {
    save: { value: save },
    transaction: { value: transaction },
    // A repository is bound to the manager that first made it.
    repositories: { value: new Map() },
    treeRepositories: { value: [] },
  }) as EntityManager;
  return derived;
}
