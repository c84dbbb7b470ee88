import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { isRecord } from '../../common/types.js';
import { valueIn } from '../../serializers/body-paths.js';
import { bodyKeyOf } from '../../serializers/options.js';
import type { Submission } from '../../serializers/submission.js';
import { applyQ } from '../../sql/builders/apply-q.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { withKeys } from '../../sql/builders/page-query.js';
import { codecOf } from '../../sql/columns/codec.js';
import { keyField } from '../../sql/columns/fields.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { joinColumnsOf } from '../../sql/compiler/row.js';
import { columnValueOf } from '../../sql/model/properties.js';
import { storedValueOf } from '../../sql/typeorm/driver.js';
import type { RequestContext } from '../request/context.js';
import { type FoundParent, isAbove, leadsTo } from '../request/parents.js';
import { entitiesOf, restrictRelated } from '../steps/restrict.js';
import type { BodyLevel } from './body-level.js';

// Keeps the rows of bodies under the parents that the path names.

const OTHER_PARENT = 'The URL names another parent. Send that one, or leave this field out.';

/** The request's parents, if these are the rows that have them. */
export const parentsFor = ({ parents }: RequestContext, metadata: EntityMetadata): FoundParent[] =>
  parents.filter(({ child }) => child.target === metadata.target);

/** Refuses each body that names another direct parent, whether or not the relation is writable. */
export function refuseOtherParents(
  context: RequestContext,
  { metadata, serializer, writables }: BodyLevel,
  items: readonly Submission[],
): void {
  for (const {
    relations: [relation, further],
    row,
  } of parentsFor(context, metadata)) {
    if (further) continue;
    const { near } = joinColumnsOf(relation!);
    const [own, key] = near.find(([, there]) => there.isPrimary) ?? near[0]!;
    const paths = [relation!.propertyPath, ...(own.isVirtual ? [] : [own.propertyPath])];
    const names = paths.flatMap(
      (path) => writables.find((field) => field.path === path)?.name ?? bodyKeyOf(serializer?.options, path),
    );
    const isParent = (id: unknown): boolean =>
      codecOf(key).isSame(
        new ErrorBag().attempt(() => keyField(typeOf(key)).clean(id, context.route.options)),
        columnValueOf(key, row),
      );
    for (const { body, errors } of items) {
      for (const name of new Set(names)) {
        const sent = new ErrorBag().attempt(() => valueIn(body, name));
        // A reply may show the parent as an object, with or without its id.
        const id = isRecord(sent) ? sent[key.propertyName] : sent;
        if (id !== undefined && id !== '' && !isParent(id)) errors.add(name, OTHER_PARENT);
      }
    }
  }
}

/** Refuses a link to a row that is not itself under a more distant parent, as an album of another artist is not. */
export async function refuseLinksElsewhere(
  context: RequestContext,
  { metadata, writables }: BodyLevel,
  items: readonly Submission[],
): Promise<void> {
  const parents = parentsFor(context, metadata);
  for (const parent of parents.filter(
    (far) => far.relations.length > 1 && !parents.some((near) => near.relations.length === 1 && isAbove(far, near)),
  )) {
    const [first, ...rest] = parent.relations;
    const under = applyQ(
      builderWithDeleted(first!.inverseEntityMetadata),
      leadsTo(rest, parent.row),
      context.route.options,
    );
    for (const { name, path, related } of writables.filter((field) => field.related?.relation === first)) {
      const idIn = ({ data }: Submission): unknown =>
        related!.asRows && isRecord(valueIn(data, path))
          ? columnValueOf(related!.key, valueIn(data, path) as ObjectLiteral)
          : valueIn(data, path);
      const linking = items.filter((item) => idIn(item) !== undefined && !item.errors.has(name));
      const keys = linking.flatMap((item) => (idIn(item) === null ? [] : [[storedValueOf(related!.key, idIn(item))]]));
      const rows = await entitiesOf(
        context,
        await restrictRelated(context, withKeys(under, keys, [related!.key])),
      ).all();
      const found = new Set(rows.map((row) => codecOf(related!.key).keyOf(columnValueOf(related!.key, row))));
      for (const item of linking) {
        if (!found.has(codecOf(related!.key).keyOf(idIn(item)))) {
          item.errors.add(name, 'This row is not under the parent that the URL names.');
        }
      }
    }
  }
}
