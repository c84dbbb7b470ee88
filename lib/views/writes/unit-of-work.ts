// Gives the queries and the hooks of one write their connection. They share one transaction, unless `atomic` is false.
import type { EntityManager, EntityMetadata } from 'typeorm';
import { ConfigurationError, RequestError } from '../../common/errors.js';
import type { Transaction } from '../../sql/connection/database.js';
import { runWatched, StuckHook } from '../../sql/connection/watchdog.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import type { ChangeSet, OnConnection } from '../../sql/writes/change-set.js';
import type { StoreOptions } from '../../sql/writes/store.js';
import { covers } from '../declarations/policy.js';
import type { WriteContext } from '../declarations/write-context.js';
import { runsUnwatched } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import { LOGGER } from '../logger.js';
import type { RequestContext } from '../request/context.js';
import type { Route } from '../routes/route.js';
import { changeSetFor } from '../steps/related.js';

export interface UnitOfWork {
  /** There is none if the controller is not `atomic`. */
  readonly transaction: Transaction | undefined;
  readonly write: WriteContext;
  readonly changes: ChangeSet;
  readonly onConnection: OnConnection;
  /** Runs a hook of the controller's, a row action or `onChange`. */
  runHook<T>(this: void, name: string, hook: () => T): Promise<Awaited<T>>;
}

export function writeContext(manager: EntityManager, afterCommit: Transaction['afterCommit']): WriteContext {
  const logged = async (task: () => unknown): Promise<void> => {
    try {
      await task();
    } catch (error) {
      LOGGER.error('An afterCommit task failed. The write is stored.', (error as Error | undefined)?.stack);
    }
  };
  return { manager, afterCommit: (task) => afterCommit(() => logged(task)) };
}

function reportStuck({ route }: RequestContext, hook: string, stuck: StuckHook): Error {
  const outcome = {
    lock: 'waited for a lock that this write holds. The query was cancelled',
    pool: 'found every connection of the pool in use. The query was cancelled',
    unknown: 'may have waited for a lock that this write holds. The query is left to finish',
  }[stuck.waitsFor];
  LOGGER.error(
    `${route.controller.name}.${hook} began a query outside the write's transaction, which ${outcome}, and the write is rolled back. Run the query through write.manager, or share one transaction with your service through the module option "manager", or set "override atomic = false" on the controller.`,
  );
  return new RequestError(500, 'Internal server error', { cause: stuck });
}

async function runWatchedHook<T>(
  context: RequestContext,
  { runner }: Transaction,
  name: string,
  hook: () => T,
): Promise<Awaited<T>> {
  try {
    return await runWatched(runner, context.route.injector.allDataSources(), hook);
  } catch (error) {
    throw error instanceof StuckHook ? reportStuck(context, name, error) : error;
  }
}

/** Runs a write on the rows of `queryset`. */
export function runWrite<R>(
  context: RequestContext,
  queryset: Builder,
  options: Pick<StoreOptions, 'oneByOne' | 'onError'>,
  write: (work: UnitOfWork) => Promise<R>,
): Promise<R> {
  const [view, { database }] = [hooksOf(context), context];
  const run = (
    manager: EntityManager,
    afterCommit: Transaction['afterCommit'],
    transaction?: Transaction,
  ): Promise<R> => {
    const onConnection: OnConnection = (queries) =>
      transaction ? queries(transaction.runner) : database.write(queryset, ({ runner }) => queries(runner));
    const changes = changeSetFor(context, {
      ...options,
      onConnection,
      keepsValues: context.route.options.onChange !== undefined,
    });
    const runHook = async <T>(name: string, hook: () => T): Promise<Awaited<T>> =>
      await (transaction && !runsUnwatched(view, name) ? runWatchedHook(context, transaction, name, hook) : hook());
    return write({
      transaction,
      changes,
      onConnection,
      runHook,
      write: writeContext(changes.manager(manager), afterCommit),
    });
  };
  return view.atomic
    ? database.write(queryset, (transaction) => run(transaction.runner.manager, transaction.afterCommit, transaction))
    : database.writeInSteps(queryset, run);
}

/** Throws if a route that is not `atomic` has something that needs a rollback. */
export function verifyNotAtomic({ action, options }: Route, entity: EntityMetadata | undefined): void {
  const refuse = (what: string, remedy: string): never => {
    throw new ConfigurationError(
      `${what} needs a transaction to roll back, but "atomic" is false. ${remedy}, or keep "atomic" and share one transaction with your service through the module option "manager".`,
    );
  };
  if (action?.row) refuse('A row action', 'Write a route of your own');
  if (options.onChange) refuse('The module option "onChange"', 'Record changes in your services');
  if (action?.bulk) refuse('A bulk write', 'Remove BulkModelMixin');
  const kinds = entity ? [entity, ...entity.childEntityMetadatas] : [];
  if (options.policies?.some((given) => kinds.some((kind) => covers(given, kind)))) {
    refuse(`The policy of ${entity!.name}`, 'Check the rule in your service');
  }
}
