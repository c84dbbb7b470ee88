import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { errorLines, isValidationError, ValidationError } from '../common/errors.js';
import { limitOf } from '../common/limits.js';
import type { Parameter } from '../common/openapi.js';
import type { HttpRequest } from '../common/types.js';
import { parseWhere } from '../filters/where.js';
import { isEmpty, sentIn } from '../q/q.js';
import { applyQ } from '../sql/builders/apply-q.js';
import { entityOf } from '../sql/typeorm/builder.js';
import { BaseFilterBackend } from './base.backend.js';
import { backendContextOf, filterInputOf, NARROWED_BY_CLIENT, type RouteWithEntity } from './context.js';
import { parseOptionsFor } from './tree.backend.js';

/**
 * Lets a client combine the route's filters with `and`, `or` and `not`. Another backend must run those filters.
 *
 * @example
 * ```ts
 * @UseFilters(FilterSetBackend, WhereBackend)
 * @FilterFields('genre', { composer: ['icontains'] })
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?where=genre=2 or (genre=6 and not composer__icontains="steve harris")
 * ```
 */
export class WhereBackend extends BaseFilterBackend {
  /** The parameter's name. Default: the module's. */
  whereParam: string | undefined;

  filterQueryset(
    request: HttpRequest,
    builder: SelectQueryBuilder<ObjectLiteral>,
    _view: object,
  ): SelectQueryBuilder<ObjectLiteral> {
    const { options, names } = backendContextOf(request).route;
    const { params, trees } = filterInputOf(request, builder);
    const key = this.whereParam ?? names.where;
    try {
      const text = params.one(key, limitOf(options.limits, 'whereLength')) as string | undefined;
      if (text === undefined) return builder;
      const q = parseWhere(text, [...trees.values()], parseOptionsFor(entityOf(builder), options, { request }));
      if (isEmpty(q)) return builder;
      return NARROWED_BY_CLIENT.set(applyQ(builder, sentIn(q, key), options), true);
    } catch (error) {
      throw isValidationError(error) ? new ValidationError({ [key]: errorLines(error.errors) }) : error;
    }
  }

  /** @internal */
  override inspectRoute({ route }: RouteWithEntity): Parameter[] {
    const description =
      'Filters as key=value, joined by and, or, not and brackets. Put a value with spaces in double quotes.';
    return [
      { name: this.whereParam ?? route.names.where, schema: { type: 'string' }, description },
      ...this.getParameters(),
    ];
  }
}
