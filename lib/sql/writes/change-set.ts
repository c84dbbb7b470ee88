import type { EntityManager, ObjectLiteral, QueryRunner } from 'typeorm';
import { listOf } from '../../common/types.js';
import { relatedTo } from '../model/properties.js';
import { managerWith } from '../typeorm/persistence.js';
import { Planner, type ReadVisible, type Removal } from './planner.js';
import { PlanStore, type Stored, type StoreOptions } from './store.js';
import type { TrackedRow } from './tracked-row.js';
import { Tracker } from './tracker.js';
import { raiseVersion } from './version.js';

/** Runs queries that must all succeed or all fail. */
export type OnConnection = <T>(queries: (runner: QueryRunner) => Promise<T>) => Promise<T>;

export interface ChangeSetOptions extends Omit<StoreOptions, 'listeners'> {
  readonly onConnection: OnConnection;
  readonly readVisible: ReadVisible;
}

/** What one store is asked to do. */
export interface Edits extends Partial<Record<'save' | Removal, readonly TrackedRow[]>> {
  /** A removal also takes the loaded rows that it cascades to. A save always follows its cascades. */
  readonly cascades?: boolean;
  /** As in the options of TypeORM's `save`. */
  readonly listeners?: boolean;
  readonly data?: ObjectLiteral;
}

const CHANGES = Symbol.for('filternaut.changes');

/** The change set whose manager this is. */
export const changeSetOf = (manager: EntityManager): ChangeSet | undefined =>
  (manager as { [CHANGES]?: ChangeSet })[CHANGES];

/**
 * All that one write changes. It is a journal: each `store` writes at once how some entities differ from their
 * baselines, and records that.
 *
 * Say an album is loaded with the title "A" and the tags 1 and 2, while its tag 3 is hidden from the caller. A hook
 * takes tag 2 out of the array. The store drops that one link. It writes no title, and never learns of tag 3.
 */
export class ChangeSet extends Tracker {
  readonly journal: Stored[] = [];

  constructor(private readonly options: ChangeSetOptions) {
    super();
  }

  store(edits: Edits): Promise<Stored> {
    const { save = [], cascades = false, listeners, data } = edits;
    return this.options.onConnection(async (runner) => {
      const plan = new Planner(runner, this, this.options.readVisible);
      for (const removal of ['remove', 'softRemove', 'recover'] as const) {
        if (edits[removal]) await plan.remove(edits[removal], removal, { cascades });
      }
      await plan.save(save);
      const outerData = runner.data;
      runner.data = data ?? outerData;
      try {
        const stored = await new PlanStore(runner, { ...this.options, listeners }).run(plan);
        for (const row of plan.saved) this.settle(row);
        this.journal.push(stored);
        return stored;
      } finally {
        runner.data = outerData;
      }
    });
  }

  /** Adds one to the version of a row whose links or children have changed. */
  async raiseVersion(row: TrackedRow): Promise<void> {
    await this.options.onConnection((runner) => raiseVersion(runner, row.metadata, row.entity));
    const before = row.snapshot();
    row.recordGenerated();
    const { metadata, storedKey: key } = row;
    this.journal.push({
      rows: [{ row, metadata, key, operation: 'update', changed: [], before, after: row.snapshot() }],
      links: [],
    });
  }

  /** Whether a store has written a row, or one of its links. */
  hasWritten(row: TrackedRow, since = 0): boolean {
    return this.journal
      .slice(since)
      .some(
        ({ rows, links }) => rows.some((written) => written.row === row) || links.some(({ owner }) => owner === row),
      );
  }

  /** A manager like `real`, which stores the entities that have a baseline through this change set. */
  manager(real: EntityManager): EntityManager {
    const manager = managerWith(real, async (method, args) => {
      // The arguments are an optional target, an entity or an array of them, and options.
      const at = args.findIndex((given) => listOf(given).some((entity) => this.rowOf(entity)));
      const plain = (given: readonly unknown[]): Promise<unknown> =>
        (real[method] as (...args: unknown[]) => Promise<unknown>).apply(real, [...given]);
      if (at < 0) return plain(args);
      const entities = listOf(args[at]);
      const others = entities.filter((entity) => !this.rowOf(entity));
      if (others.length > 0) await plain(args.with(at, others));
      const { listeners, data } = (args[at + 1] ?? {}) as Edits;
      await this.store({
        [method]: entities.flatMap((entity) => this.rowOf(entity) ?? []),
        cascades: true,
        listeners,
        data,
      });
      return args[at];
    });
    return Object.defineProperty(manager, CHANGES, { value: this });
  }

  /** Makes a saved row its own baseline, with what its listeners did to it. */
  private settle(row: TrackedRow): void {
    row.recordColumns();
    row.recordRelations();
    for (const relation of row.metadata.relations) {
      for (const related of relatedTo(relation, [row.entity])) if (!this.rowOf(related)) this.onlyLink(related);
    }
  }
}
