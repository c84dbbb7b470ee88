// A valid body, bound to the row that it creates or changes.
import type { ObjectLiteral } from 'typeorm';
import { isRecord, listOf } from '../../common/types.js';
import { valueIn } from '../../serializers/body-paths.js';
import type { Submission } from '../../serializers/submission.js';
import { isUnloaded } from '../../sql/model/initializers.js';
import { setterOf } from '../../sql/model/properties.js';
import type { Relation } from '../../sql/typeorm/builder.js';
import type { ChangeSet } from '../../sql/writes/change-set.js';
import type { TrackedRow } from '../../sql/writes/tracked-row.js';
import type { Level, NestedField } from './levels.js';

export interface Item {
  readonly level: Level;
  readonly submission: Submission;
  readonly row: TrackedRow;
  /** Its place in the body, such as `3` or `3.lines.2`. The body of a single write has none. */
  readonly at: string | undefined;
  /** For a nested item, the field that it is in. */
  readonly field?: NestedField;
  /** The policy lets the caller change the row, its links and its nested rows. */
  readonly mayChange: boolean;
  /** For each many-to-many relation that the body replaces, the links that a reply shows. */
  readonly shownLinks: Map<Relation, readonly ObjectLiteral[]>;
  readonly children: Children[];
}

/** What becomes of the rows of one nested field of one body. */
export interface Children {
  readonly field: NestedField;
  readonly items: Item[];
  readonly dropped: Dropped[];
  /** Those that the body does not name, and that stay. They are read only if the app's code may look at them. */
  kept: readonly ObjectLiteral[];
}

/** A child that is left out, or a nested row of one. */
export interface Dropped {
  readonly field: NestedField;
  readonly row: TrackedRow;
  /** A child that was soft-deleted earlier only gives up its link, for its successor. */
  readonly fate: 'delete' | 'unlink' | 'makeWay';
  readonly below: Dropped[];
}

/** These items and all that are nested in them, each parent before its children. */
export function withNested(items: readonly Item[], all: Item[] = []): Item[] {
  for (const item of items) {
    all.push(item);
    for (const children of item.children) withNested(children.items, all);
  }
  return all;
}

/** Binds a body to a stored row, or to a new one. The rows that it links to get a baseline too. */
export function itemOf(
  changes: ChangeSet,
  given: Pick<Item, 'level' | 'submission' | 'at' | 'field' | 'mayChange'>,
  stored: TrackedRow | undefined,
): Item {
  const {
    level: { metadata, writables },
    submission: { data },
  } = given;
  const row = stored ?? changes.create(metadata, metadata.create() as ObjectLiteral);
  row.isNested = given.field !== undefined;
  for (const { path, column, related } of writables) {
    const value = valueIn(data, path);
    if (value === undefined) continue;
    if (related?.asRows) {
      for (const linked of listOf(value).filter(isRecord)) {
        changes.track(related.relation.inverseEntityMetadata, linked);
      }
    } else if (stored && column?.isSelect === false && isUnloaded(metadata, row.entity, column)) {
      // An initializer's value says nothing of what is stored, so a body that repeats it is a change.
      setterOf(column)(row.entity, undefined);
      row.forget(column);
    }
  }
  return { row, shownLinks: new Map(), children: [], ...given };
}
