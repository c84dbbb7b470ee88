// Gives the queries and the hooks of one write their connection. They share one transaction, unless `atomic` is false.
import type { EntityManager, EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { ConfigurationError, RequestError } from '../../common/errors.js';
import type { Transaction } from '../../sql/connection/database.js';
import { runWatched, StuckHook } from '../../sql/connection/watchdog.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { covers } from '../declarations/policy.js';
import type { WriteContext } from '../hooks/draft.js';
import { runsUnwatched } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import { LOGGER } from '../logger.js';
import type { RequestContext } from '../request/context.js';
import type { Route } from '../routes/route.js';

export interface UnitOfWork {
  /** There is none if the controller is not `atomic`. */
  readonly transaction: Transaction | undefined;
  readonly write: WriteContext;
  /** The stored rows as the lock found them, by their address. */
  readonly locked?: ReadonlyMap<string, ObjectLiteral>;
  /** Starts the write again if the row may no longer match the request's `If-Match`. Call it before any change. */
  readonly recheckMatch?: () => Promise<void>;
  /** Runs queries of the library's own that must all succeed or all fail. */
  onConnection<T>(this: void, queries: (runner: QueryRunner) => Promise<T>): Promise<T>;
  /** Runs one of the controller's hooks. */
  runHook<T>(this: void, name: HookName, hook: () => T): Promise<Awaited<T>>;
}

type HookName = 'performCreate' | 'performUpdate' | 'performDestroy' | 'preSave' | 'postSave';

function writeContext(manager: EntityManager, afterCommit: Transaction['afterCommit']): WriteContext {
  const logged = async (task: () => unknown): Promise<void> => {
    try {
      await task();
    } catch (error) {
      LOGGER.error('An afterCommit task failed. The write is stored.', (error as Error | undefined)?.stack);
    }
  };
  return { manager, afterCommit: (task) => afterCommit(() => logged(task)) };
}

function reportStuck({ route }: RequestContext, hook: HookName, stuck: StuckHook): Error {
  const held =
    stuck.waitsFor === 'lock' ? 'waited for a lock that this write holds' : 'found every connection of the pool in use';
  LOGGER.error(
    `${route.controller.name}.${hook} began a query outside the write's transaction, which ${held}. The query was cancelled, and the write is rolled back. Run the query through write.manager, or share one transaction with your service through the module option "manager", or set "override atomic = false" on the controller.`,
  );
  return new RequestError(500, 'Internal server error', { cause: stuck });
}

function atomicWork(context: RequestContext, entity: EntityMetadata, transaction: Transaction): UnitOfWork {
  const { runner, afterCommit } = transaction;
  return {
    transaction,
    write: writeContext(runner.manager, afterCommit),
    onConnection: (queries) => queries(runner),
    async runHook<T>(name: HookName, hook: () => T): Promise<Awaited<T>> {
      if (runsUnwatched(hooksOf(context), name)) return await hook();
      try {
        return await runWatched(runner, entity, context.route.injector.allDataSources(), hook);
      } catch (error) {
        throw error instanceof StuckHook ? reportStuck(context, name, error) : error;
      }
    },
  };
}

/** Runs a write on the rows of `queryset`. */
export function runWrite<R>(
  context: RequestContext,
  queryset: Builder,
  write: (work: UnitOfWork) => Promise<R>,
): Promise<R> {
  const { database } = context;
  if (hooksOf(context).atomic) {
    return database.write(queryset, (transaction) => write(atomicWork(context, entityOf(queryset), transaction)));
  }
  return database.writeInSteps(queryset, (manager, afterCommit) =>
    write({
      transaction: undefined,
      write: writeContext(manager, afterCommit),
      onConnection: (queries) => database.write(queryset, ({ runner }) => queries(runner)),
      runHook: async <T>(_: HookName, hook: () => T): Promise<Awaited<T>> => await hook(),
    }),
  );
}

/** Throws if a route that is not `atomic` has something that needs a rollback. */
export function verifyNotAtomic({ action, options }: Route, entity: EntityMetadata | undefined): void {
  const refuse = (what: string, remedy: string): never => {
    throw new ConfigurationError(
      `${what} needs a transaction to roll back, but "atomic" is false. ${remedy}, or keep "atomic" and share one transaction with your service through the module option "manager".`,
    );
  };
  if (action?.bulk) refuse('A bulk write', 'Remove BulkModelMixin');
  const kinds = entity ? [entity, ...entity.childEntityMetadatas] : [];
  if (options.policies?.some((given) => kinds.some((kind) => covers(given, kind)))) {
    refuse(`The policy of ${entity!.name}`, 'Check the rule in your service');
  }
}
