import type { ObjectLiteral } from 'typeorm';
import { inOrder } from '../../common/promises.js';
import type { Submission } from '../../serializers/submission.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { hasWriteSubscribers } from '../../sql/typeorm/loading.js';
import { savesWithoutHooks } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import type { Attempt, Change } from './change.js';
import { ItemStore } from './item-store.js';
import { itemOf, withNested } from './items.js';
import { levelFor, verifyNotNested } from './levels.js';
import { lockNamedRows, NestedRows } from './nested-rows.js';
import { performSave } from './save-hooks.js';
import { validateAll } from './submissions.js';

/** Validates the bodies of a create or an update, and gives the change that stores them. */
export async function changeOfBodies(
  context: RequestContext,
  queryset: Builder,
  presentation: Presentation,
  submissions: readonly Submission[],
  { partial, bulk }: { readonly partial: boolean; readonly bulk: boolean },
): Promise<Change> {
  const [view, metadata] = [hooksOf(context), entityOf(queryset)];
  if (!view.atomic) verifyNotNested(presentation.serializer, metadata);
  await validateAll(context, metadata, presentation, submissions, { partial, bulk });
  const level = await levelFor(context, queryset, presentation.serializer, submissions);
  const hasHooks = !savesWithoutHooks(view);
  // A subscriber may query the rows before its own, and the place of a tree's row follows from them.
  const together = !hasHooks && !metadata.treeType && !hasWriteSubscribers(metadata);

  async function apply({ work, locks, blame, rows, recheckMatch }: Attempt): Promise<readonly ObjectLiteral[]> {
    const items = submissions.map((submission, index) =>
      itemOf(work.changes, { level, submission, at: bulk ? String(index) : undefined, mayChange: true }, rows[index]),
    );
    level.version?.requireCurrent(items);
    await new NestedRows(locks, work.changes, hasHooks).lock(level, items);
    // The row's own lock does not stop a write to a child through the child's route.
    if (level.nested.length > 0) await recheckMatch();
    blame.know(withNested(items));
    const store = new ItemStore(context, work, blame);
    let entities = items.map(({ row }) => row.entity);
    if (together) {
      for (const item of items) store.assign(item);
      await blame.keyed(bulk ? undefined : items[0], () => store.store(items));
    } else {
      entities = await inOrder(
        items.map((item) => () => blame.keyed(item, () => performSave(context, work, store, item))),
      );
    }
    if (work.transaction) await store.authorize(work.transaction.runner);
    return entities;
  }

  return {
    looksAtRows: level.validatesRow,
    runsHooks: hasHooks,
    lockFirst: level.nested.length > 0 ? (runner) => lockNamedRows(runner, level, submissions) : undefined,
    apply,
  };
}
