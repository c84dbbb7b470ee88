import { ConfigurationError } from '../../common/errors.js';
import { condition, group } from '../../q/q.js';
import type { RequestContext } from '../request/context.js';
import { type FoundParent, isAbove, leadsTo } from '../request/parents.js';
import { childEntityOf, parentsOf } from '../routes/parents.js';
import { NO_ENTITY } from '../routes/route.js';
import { findOne } from './look-up.js';
import { readableRows } from './restrict.js';

/** Finds each parent that the path names. One that is missing, hidden, or not under the others is a 404. */
export async function findParents(context: RequestContext): Promise<FoundParent[]> {
  const { route, view, pathParams, database } = context;
  const declared = childEntityOf(route, view);
  if (!declared) throw new ConfigurationError(NO_ENTITY);
  const child = database.localEntity(declared);
  const found: FoundParent[] = [];
  for (const parent of parentsOf(route, child)) {
    const { parameter, relations, column } = parent;
    const readable = await readableRows(context, relations.at(-1)!.inverseEntityMetadata);
    const named = group('and', [
      condition({ path: column.propertyPath, lookup: 'exact', value: pathParams[parameter], source: parameter }),
      ...found
        .filter((far) => isAbove(far, parent))
        .map((far) => leadsTo(far.relations.slice(relations.length), far.row)),
    ]);
    found.push({ ...parent, child, row: await findOne(context, readable, () => named) });
  }
  return found;
}
