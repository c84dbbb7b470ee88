// How TypeORM makes entities of a builder's rows.
import type { EntityMetadata, EntitySubscriberInterface, ObjectLiteral, QueryRunner } from 'typeorm';
import { type Builder, type Column, dataSourceOf, entityOf, type Relation } from './builder.js';
import { ORIGIN } from './clauses.js';
import { baseOf } from './deferred.js';

function subscribersTo(metadata: EntityMetadata): EntitySubscriberInterface[] {
  return dataSourceOf(metadata).subscribers.filter((subscriber) => {
    const target: unknown = subscriber.listenTo?.();
    return !target || target === Object || metadata.inheritanceTree.includes(target as never);
  });
}

export function hasLoadListeners(metadata: EntityMetadata): boolean {
  return (
    [metadata, ...metadata.childEntityMetadatas].some(({ afterLoadListeners }) => afterLoadListeners.length > 0) ||
    subscribersTo(metadata).some((subscriber) => 'afterLoad' in subscriber)
  );
}

/** Runs the `afterLoad` listeners and subscribers of these entities, and of the related ones that they hold. */
export function runLoadListeners(
  runner: QueryRunner,
  metadata: EntityMetadata,
  entities: ObjectLiteral[],
): Promise<void> {
  return runner.broadcaster.broadcast('Load', metadata, entities);
}

const WRITE_EVENTS = ['Insert', 'Update', 'Remove', 'SoftRemove', 'Recover'].flatMap((name) => [
  `before${name}`,
  `after${name}`,
]);

export function hasWriteSubscribers(metadata: EntityMetadata): boolean {
  return subscribersTo(metadata).some((subscriber) => WRITE_EVENTS.some((event) => event in subscriber));
}

/** Whether storing a row may call a listener or a subscriber. */
export function hasWriteListeners(metadata: EntityMetadata): boolean {
  return metadata.listeners.some(({ type }) => type !== 'after-load') || hasWriteSubscribers(metadata);
}

/** An entity that a builder loads, and which of its properties it fills. */
export interface LoadedEntity {
  readonly metadata: EntityMetadata;
  fills(this: void, property: Column | Relation): boolean;
  readonly joined: readonly (readonly [Relation, LoadedEntity])[];
}

/** The entity under an alias, with the relations that are joined to it and selected. */
export function loadedEntity(builder: Builder, alias = builder.alias, metadata = entityOf(builder)): LoadedEntity {
  const { selects, joinAttributes } = builder.expressionMap;
  const isSelected = (name: string): boolean => selects.some(({ selection }) => selection === name);
  const joined = joinAttributes.flatMap((join) => {
    const { name } = join.alias;
    const loads = selects.some(({ selection }) => selection === name || selection.startsWith(`${name}.`));
    if (!loads || join.parentAlias !== alias || !join.relation || join.mapToProperty) return [];
    return [[join.relation, loadedEntity(builder, name, join.relation.inverseEntityMetadata)] as const];
  });
  const fills = (property: Column | Relation): boolean =>
    'isLazy' in property
      ? joined.some(([relation]) => relation === property)
      : (property.isSelect && isSelected(alias)) || isSelected(`${alias}.${property.propertyPath}`);
  return { metadata, fills, joined };
}

/**
 * Whether the builder asks for something that only TypeORM's loader gives, such as a lock or a selected join. `whole`
 * says that any property may be read.
 */
export function needsTypeOrmLoader(builder: Builder, whole: boolean): boolean {
  const { alias, expressionMap: map } = baseOf(builder);
  return (
    map.lockMode !== undefined ||
    map.cache === true ||
    !map.callListeners ||
    map.joinAttributes.some((join) => join.isSelected) ||
    map.selects.some(({ aliasName }) => aliasName?.startsWith(`${alias}_`)) ||
    (whole &&
      (map.relationIdAttributes.length > 0 ||
        map.selects.some((select) => select.selection !== alias && !(ORIGIN in select))))
  );
}

export const callsListeners = (builder: Builder): boolean => baseOf(builder).expressionMap.callListeners;

/** The relations whose ids the builder loads by `@RelationId` or by `loadRelationIdAndMap`. */
export function relationsLoadedAsIds(builder: Builder): Relation[] {
  const map = baseOf(builder).expressionMap;
  const declared = map.aliases.flatMap((alias) => (alias.hasMetadata ? alias.metadata.relationIds : []));
  return [...declared, ...map.relationIdAttributes].map(({ relation }) => relation);
}

export interface LoadingChanges {
  /** The SQL to read in a column's place, if any. */
  readColumn(this: void, column: Column, sql: string): string | undefined;
  /** Narrows the query that finds the ids of a relation's rows. */
  narrowIds?(this: void, relation: Relation, ids: Builder): void;
}

interface Loader {
  buildEscapedEntityColumnSelects(alias: string, metadata: EntityMetadata): { selection: string }[];
  loadRawResults(runner: QueryRunner): Promise<unknown>;
}

/** Changes how this one builder loads its entities. Its clones are not changed. */
export function changeLoading(builder: Builder, { readColumn, narrowIds }: LoadingChanges): Builder {
  const inherited = Object.getPrototypeOf(builder) as Loader;
  const loader = builder as unknown as Loader;
  loader.buildEscapedEntityColumnSelects = (alias, metadata) => {
    const bySql = new Map(
      metadata.columns.map((column) => [`${builder.escape(alias)}.${builder.escape(column.databaseName)}`, column]),
    );
    return inherited.buildEscapedEntityColumnSelects.call(builder, alias, metadata).map((select) => {
      const column = bySql.get(select.selection);
      return { ...select, selection: (column && readColumn(column, select.selection)) ?? select.selection };
    });
  };
  // By now TypeORM has added an attribute for each `@RelationId`, and it has not yet run any.
  loader.loadRawResults = (runner) => {
    for (const attribute of builder.expressionMap.relationIdAttributes) {
      const { relation, queryBuilderFactory: own } = attribute;
      if (relation.isWithJoinColumn) continue;
      attribute.queryBuilderFactory = (ids: Builder): Builder => {
        const map = ids.expressionMap;
        map.selects = map.selects.map((select) => {
          const column = map.findColumnByAliasExpression(select.selection);
          return { ...select, selection: (column && readColumn(column, select.selection)) ?? select.selection };
        });
        own?.(ids);
        narrowIds?.(relation, ids);
        return ids;
      };
    }
    return inherited.loadRawResults.call(builder, runner);
  };
  return builder;
}
