// A test of each private part of TypeORM that this folder uses. docs/internals.md says why each is needed.
import type { DataSource, EntityMetadata, ObjectLiteral } from 'typeorm';
import { Subject } from 'typeorm/persistence/Subject.js';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js';
import { hasMethods, requireInternals } from '../../common/tripwire.js';
import { isList } from '../../common/types.js';
import { type Builder, dataSourceOf, isBuilder, isDataSource } from './builder.js';
import { hideConditions, narrow } from './clauses.js';
import { setOrderSql } from './order.js';

const LISTS = [
  'wheres',
  'havings',
  'groupBys',
  'selects',
  'aliases',
  'joinAttributes',
  'relationIdAttributes',
  'options',
  'selectDistinctOn',
];

const verified = new WeakSet<DataSource>();

/** Throws unless TypeORM works as this folder expects. It runs no query. */
export function verifyTypeOrm(metadata: EntityMetadata): void {
  const dataSource = dataSourceOf(metadata);
  if (verified.has(dataSource)) return;
  const blank = (): Builder => dataSource.createQueryBuilder<ObjectLiteral>(metadata.target, 'fn_probe');
  // It takes no connection until it runs a query.
  const runner = dataSource.createQueryRunner();
  requireInternals('TypeORM', {
    'the marks of its classes': () => isBuilder(blank()) && isDataSource(dataSource),
    "a builder's expressionMap": () => {
      const map = blank().withDeleted().callListeners(false).cache('id').limit(1).skip(2).expressionMap;
      const settings = [map.withDeleted, map.callListeners, map.cacheId, map.limit, map.skip];
      return LISTS.every((name) => isList(Reflect.get(map, name))) && settings.join() === 'true,false,id,1,2';
    },
    "a builder's conditions": () => {
      const builder = blank().where('1 = 2').orWhere('3 = 4');
      narrow(builder, '5 = 6');
      const sql = hideConditions(builder).clone().where('7 = 8').getQuery();
      return /\(1 = 2 OR 3 = 4\) AND \(5 = 6\)/.test(sql);
    },
    "a builder's order": () => {
      const builder = blank();
      setOrderSql(builder, '1 DESC');
      return /ORDER BY 1 DESC\s*$/.test(builder.getQuery());
    },
    "a builder's steps of rendering and loading": () =>
      hasMethods(
        blank(),
        'createSelectExpression',
        'createWhereExpression',
        'buildEscapedEntityColumnSelects',
        'findEntityColumnSelects',
        'replacePropertyNamesForTheWholeQuery',
        'loadRawResults',
      ),
    "a builder's find options": () => 'findOptions' in blank() && isList(Reflect.get(blank(), 'relationMetadatas')),
    'the broadcaster': () =>
      hasMethods(
        runner.broadcaster,
        'broadcast',
        'broadcastLoadEvent',
        'broadcastBeforeUpdateEvent',
        'broadcastAfterSoftRemoveEvent',
      ),
    "a connection's transactionDepth": () => typeof Reflect.get(runner, 'transactionDepth') === 'number',
    'the executor of writes': () => {
      const key = {};
      const subject = new Subject({ metadata, identifier: key, canBeUpdated: true, changeMaps: [{ value: 1 }] });
      const executor = new SubjectExecutor(runner, [subject], { listeners: false });
      return executor.hasExecutableOperations && subject.identifier === key && hasMethods(executor, 'execute');
    },
    "a manager's repositories": () => 'repositories' in dataSource.manager && 'treeRepositories' in dataSource.manager,
    'the driver': () =>
      hasMethods(
        dataSource.driver,
        'escapeQueryWithParameters',
        'prepareHydratedValue',
        'preparePersistentValue',
        'obtainMasterConnection',
      ),
    'the result cache': () =>
      !dataSource.queryResultCache || hasMethods(dataSource.queryResultCache, 'getFromCache', 'storeInCache'),
  });
  void runner.release();
  verified.add(dataSource);
}
