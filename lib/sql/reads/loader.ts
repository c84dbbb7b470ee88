import type { ObjectLiteral, QueryRunner } from 'typeorm';
import { builderFor } from '../builders/create.js';
import { identityOf, whereInEntities } from '../builders/page-query.js';
import { codecOf } from '../columns/codec.js';
import { ENTITIES_PER_QUERY, fingerprint, inChunks, KEYS_PER_QUERY } from '../compiler/keys.js';
import { toSql } from '../compiler/predicate.js';
import { Statement, type StatementSettings } from '../compiler/statement.js';
import { type RawRow, runQuery } from '../connection/database.js';
import { recordLoaded } from '../model/initializers.js';
import { relatedTo } from '../model/properties.js';
import type { Selection } from '../model/selection.js';
import type { Builder, Relation } from '../typeorm/builder.js';
import { narrow } from '../typeorm/clauses.js';
import { changeLoading, loadedEntity, runLoadListeners } from '../typeorm/loading.js';
import { EVERY_ROW } from '../visibility/visibility.js';
import { childQuery } from './child-query.js';
import type { PendingChildren } from './reader.js';

/** Reads the children that rows still lack, in one query for each relation. */
export async function loadChildren(
  runner: QueryRunner,
  pending: PendingChildren,
  settings: StatementSettings,
): Promise<void> {
  for (const [selection, { relation, parents }] of pending) {
    const keys = Array.from(parents.values(), ({ key }) => key);
    for (const chunk of inChunks(keys, Math.floor(KEYS_PER_QUERY / keys[0]!.length))) {
      const query = childQuery(relation, selection, chunk, settings);
      const next: PendingChildren = new Map();
      for (const raw of await runQuery(runner, query)) {
        const { arrays = [] } = parents.get(fingerprint(query.parentKey.map((name) => raw[name]))) ?? {};
        for (const children of arrays) children.push(query.read(raw, next));
      }
      await loadChildren(runner, next, settings);
    }
    const { criteria } = selection;
    for (const { arrays } of criteria ? parents.values() : []) {
      for (const children of arrays) settings.childConditions!.markChosen(children, criteria!);
    }
  }
}

/** Has TypeORM load a builder's entities, with each column read rightly and with no id of a hidden row. */
export async function loadEntities(
  builder: Builder,
  settings: StatementSettings,
): Promise<{ entities: ObjectLiteral[]; raw: RawRow[] }> {
  const { visibility } = settings;
  const narrowIds = ({ inverseEntityMetadata: target }: Relation, ids: Builder): void => {
    const statement = Statement.on(ids, settings);
    const readable = visibility.conditionAt(statement, target, statement.name(ids.alias));
    if (readable !== true) narrow(ids, toSql(readable));
  };
  changeLoading(builder, {
    readColumn: (column, sql) => codecOf(column).selectForLoader(sql),
    narrowIds: visibility === EVERY_ROW ? undefined : narrowIds,
  });
  const loaded = await builder.getRawAndEntities<RawRow>();
  recordLoaded(loadedEntity(builder), loaded.entities);
  return loaded;
}

/** A `@RelationId` may have a query of its own, so TypeORM loads those. */
export async function loadRelationIds(
  runner: QueryRunner,
  selection: Selection,
  objects: readonly ObjectLiteral[],
  settings: StatementSettings,
): Promise<void> {
  const { metadata } = selection;
  for (const [relation, related] of selection.relations) {
    if (related.anyWhole) await loadRelationIds(runner, related, relatedTo(relation, objects), settings);
  }
  if (!selection.withRelationIds) return;
  for (const chunk of inChunks(objects, ENTITIES_PER_QUERY)) {
    const rows = builderFor(metadata).setQueryRunner(runner).callListeners(false).cache(false);
    const { entities } = await loadEntities(
      whereInEntities(settings.withDeleted ? rows.withDeleted() : rows, chunk),
      settings,
    );
    const byKey = new Map(entities.map((entity) => [identityOf(metadata, entity), entity]));
    for (const object of chunk) {
      const source = byKey.get(identityOf(metadata, object));
      for (const { propertyName } of metadata.relationIds) object[propertyName] = source?.[propertyName] as unknown;
    }
  }
}

/** Does for whole entities what TypeORM's loader does last: it fills their `@RelationId`s, and runs their listeners. */
export async function finishLoading(
  runner: QueryRunner,
  selection: Selection,
  objects: ObjectLiteral[],
  settings: StatementSettings,
): Promise<void> {
  if (!selection.anyWhole) return;
  await loadRelationIds(runner, selection, objects, settings);
  await runLoadListeners(runner, selection.metadata, objects);
}
