import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { keyedBy } from '../common/error-bag.js';
import { memo } from '../common/memo.js';
import { arrayOf, type Parameter } from '../common/openapi.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import { chooseFrom, excerpt } from '../common/wording.js';
import { refuse } from '../fields/field.js';
import { dotted } from '../q/lookups.js';
import { visibilityOf } from '../sql/builders/apply-q.js';
import { includesDeleted } from '../sql/builders/create.js';
import { applyOrdering, resolveOrderPath } from '../sql/builders/ordering.js';
import { type OrderTerm, parseTerm } from '../sql/model/order-term.js';
import { resolvePath } from '../sql/model/paths.js';
import { entityOf } from '../sql/typeorm/builder.js';
import { admitPaths } from '../sql/visibility/client-paths.js';
import { EVERY_ROW } from '../sql/visibility/visibility.js';
import { BaseFilterBackend } from './base.backend.js';
import { backendContextOf, filterInputOf, type OrderingField, type RouteWithEntity } from './context.js';

/** The name of a path in a query string: `album__title` for `album.title`. */
export const publicName = (path: string): string => path.replaceAll('.', '__');

/** The path of each ordering field, and how it sorts, by the name that clients use. */
export function byPublicName(fields: readonly OrderingField[]): Map<string, Omit<OrderTerm, 'descending'>> {
  const entries = fields.flatMap((field) => Object.entries(typeof field === 'string' ? { [field]: field } : field));
  return new Map(
    entries.map(([name, to]) => [
      publicName(name),
      typeof to === 'string' ? { path: dotted(to) } : { ...to, path: dotted(to.path ?? name) },
    ]),
  );
}

const declared = new WeakMap<readonly OrderingField[], ReturnType<typeof byPublicName>>();

/**
 * Orders a list by the `@OrderingFields` that the client names. The primary key breaks ties.
 *
 * @example
 * ```ts
 * @UseFilters(OrderingBackend)
 * @OrderingFields('name', 'unitPrice')
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?ordering=-unitPrice,name
 * ```
 */
export class OrderingBackend extends BaseFilterBackend {
  override listOnly = true;
  /** The parameter's name. Default: the module's. */
  orderingParam: string | undefined;

  /** The fields that this request may order by. */
  getOrderingFields(request: HttpRequest, _view: object): Awaitable<readonly OrderingField[]> {
    const { orderingFields = [] } = backendContextOf(request).route.declarations;
    return typeof orderingFields === 'function' ? orderingFields(request) : orderingFields;
  }

  async filterQueryset(
    request: HttpRequest,
    builder: SelectQueryBuilder<ObjectLiteral>,
    view: object,
  ): Promise<SelectQueryBuilder<ObjectLiteral>> {
    const { route, builderContext } = backendContextOf(request);
    if (route.isAggregate) return builder;
    const { params } = filterInputOf(request, builder);
    const key = this.orderingParam ?? route.names.ordering;
    const asked = keyedBy(key, () => params.list(key));
    if (asked.length === 0) return builder;
    const fields = await this.getOrderingFields(request, view);
    const allowed =
      fields === route.declarations.orderingFields
        ? memo(declared, fields, () => byPublicName(fields))
        : byPublicName(fields);
    const terms = keyedBy(key, () =>
      [...new Set(asked.map((text) => String(text).trim()))].map(parseTerm).map(({ path: name, descending }) => {
        const field =
          allowed.get(publicName(name)) ?? refuse(`Cannot order by "${excerpt(name)}". ${chooseFrom(allowed.keys())}`);
        return { name, descending, ...field };
      }),
    );
    const { options } = route;
    const visibility = visibilityOf(builder) ?? builderContext.visibility;
    const entity = entityOf(builder);
    if (visibility !== EVERY_ROW) {
      await admitPaths(
        visibility,
        entity,
        key,
        terms.map(({ name, path }) => ({ name, path: resolvePath(entity, path, options) })),
      );
    }
    return applyOrdering(builder, terms, { options, visibility, withDeleted: includesDeleted(builder) });
  }

  /** @internal */
  override get runsDeclaration(): 'orderingFields' {
    return 'orderingFields';
  }

  /** @internal */
  override declaredPaths({ route }: RouteWithEntity): string[] {
    const { orderingFields } = route.declarations;
    return typeof orderingFields === 'object'
      ? Array.from(byPublicName(orderingFields).values(), ({ path }) => path)
      : [];
  }

  /** @internal */
  override inspectRoute({ route, entity }: RouteWithEntity): Parameter[] {
    const { orderingFields } = route.declarations;
    if (
      route.isAggregate ||
      (!orderingFields && this.getOrderingFields === OrderingBackend.prototype.getOrderingFields)
    ) {
      return this.getParameters();
    }
    const fields = typeof orderingFields === 'object' ? byPublicName(orderingFields) : undefined;
    if (entity) for (const { path } of fields?.values() ?? []) resolveOrderPath(entity, path, route.options);
    const schema = arrayOf({
      type: 'string',
      enum: fields?.size ? [...fields.keys()].flatMap((name) => [name, `-${name}`]) : undefined,
    });
    const description = 'The fields to order by. A minus sign reverses one.';
    return [{ name: this.orderingParam ?? route.names.ordering, schema, description }, ...this.getParameters()];
  }
}
