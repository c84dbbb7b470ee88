import { deletedWith, destroyAndMarkCascade } from '../../sql/writes/soft-delete.js';
import { runsUnwatched } from '../hooks/fast-paths.js';
import { hooksOf } from '../hooks/generic.controller.js';
import type { RequestContext } from '../request/context.js';
import type { Change } from './change.js';

export function changeOfDelete(context: RequestContext): Change {
  const [view, { request }] = [hooksOf(context), context];
  return {
    runsHooks: !runsUnwatched(view, 'performDestroy'),
    async apply({ work: { onConnection, runHook, write }, rows }) {
      for (const { metadata, entity } of rows) {
        const destroy = (): unknown => view.performDestroy(request, entity, write);
        await destroyAndMarkCascade(onConnection, metadata, entity, () => runHook('performDestroy', destroy));
      }
      return [];
    },
  };
}

/** Undoes a soft delete, and its cascade. */
export const RESTORE: Change = {
  runsHooks: false,
  async apply({ work: { changes, onConnection }, rows }) {
    for (const row of rows) {
      const below = await onConnection((runner) => deletedWith(runner, row.metadata, row.entity));
      const cascaded = below.flatMap(([metadata, entities]) =>
        entities.map((entity) => changes.track(metadata, entity)),
      );
      await changes.store({ recover: [row, ...cascaded] });
    }
    return rows.map(({ entity }) => entity);
  },
};
