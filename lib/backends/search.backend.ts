import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { keyedBy } from '../common/error-bag.js';
import { limitOf, tooMany } from '../common/limits.js';
import type { Parameter } from '../common/openapi.js';
import type { Awaitable, HttpRequest } from '../common/types.js';
import { refuse } from '../fields/field.js';
import { CharField } from '../fields/text.js';
import { dotted } from '../q/lookups.js';
import { condition, group } from '../q/q.js';
import { applyQ, visibilityOf } from '../sql/builders/apply-q.js';
import { resolveLookup } from '../sql/compiler/resolve-lookup.js';
import type { Visibility } from '../sql/compiler/statement.js';
import { type Builder, entityOf } from '../sql/typeorm/builder.js';
import { loadPaths } from '../sql/visibility/client-paths.js';
import { BaseFilterBackend } from './base.backend.js';
import {
  backendContextOf,
  filterInputOf,
  NARROWED_BY_CLIENT,
  type RouteInfo,
  type RouteWithEntity,
} from './context.js';

const LOOKUPS: Readonly<Record<string, string>> = { '^': 'istartswith', '=': 'iexact', $: 'iregex', '@': 'search' };
const TEXT = new CharField();

/** One request's search. */
export interface Search {
  readonly route: RouteInfo;
  readonly visibility: Visibility;
  /** The name of its parameter. */
  readonly source: string;
  /** The fields that the caller may read. */
  readonly fields: readonly { readonly path: string; readonly lookup: string }[];
  readonly terms: readonly string[];
}

/** The path and the lookup of a search field such as `^name`. */
export function parseSearchField(field: string): { path: string; lookup: string } {
  const lookup = LOOKUPS[field.charAt(0)];
  return { path: dotted(lookup ? field.slice(1) : field), lookup: lookup ?? 'icontains' };
}

/** Splits at spaces and commas outside double quotes, also the curly ones that phones type. The benchmark calls it. */
export function splitTerms(text: string): string[] {
  const terms = Array.from(text.matchAll(/["“„]([^"“”„]*)["“”]|[^\s,]+/g), ([word, phrase]) => phrase?.trim() ?? word);
  return [...new Set(terms)].filter((term) => term !== '');
}

/**
 * Keeps the rows in which every term of `?search=` matches at least one of the `@SearchFields`.
 *
 * @example
 * ```ts
 * @UseFilters(SearchBackend)
 * @SearchFields('name', 'composer')
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?search=love "steve harris"
 * ```
 */
export class SearchBackend extends BaseFilterBackend {
  /** The parameter's name. Default: the module's. */
  searchParam: string | undefined;

  /** The fields to search, or `undefined` if the route has no search. */
  getSearchFields(request: HttpRequest, _view: object): Awaitable<readonly string[] | undefined> {
    const { searchFields } = backendContextOf(request).route.declarations;
    return typeof searchFields === 'function' ? searchFields(request) : searchFields;
  }

  async filterQueryset(
    request: HttpRequest,
    builder: SelectQueryBuilder<ObjectLiteral>,
    view: object,
  ): Promise<SelectQueryBuilder<ObjectLiteral>> {
    const { route, builderContext } = backendContextOf(request);
    const { options, names } = route;
    const { params } = filterInputOf(request, builder);
    const source = this.searchParam ?? names.search;
    const declared = params.filled(source)
      ? (await this.getSearchFields(request, view))?.map(parseSearchField)
      : undefined;
    if (!declared) return builder;

    const [entity, visibility] = [entityOf(builder), visibilityOf(builder) ?? builderContext.visibility];
    const paths = declared.map(({ path, lookup }) => resolveLookup(entity, path, lookup, options).path);
    const isHidden = await loadPaths(visibility, entity, paths);
    const fields = declared.filter((_, index) => !isHidden(paths[index]!));
    const terms = keyedBy(source, () => {
      const found = splitTerms(TEXT.clean(params.one(source)));
      const limit = limitOf(options.limits, 'searchTerms');
      if (fields.length === 0) refuse('There is nothing here that you may search.');
      return found.length <= limit ? found : refuse(tooMany('search terms', limit));
    });
    if (terms.length === 0) return builder;

    const matches = terms.map((value) =>
      group(
        'or',
        fields.map((field) => condition({ ...field, value, source })),
      ),
    );
    const found = NARROWED_BY_CLIENT.set(applyQ(builder, group('separately', matches), options), true);
    return this.order(found, { route, visibility, source, fields, terms });
  }

  /** @internal Orders the rows that were found. */
  protected order(builder: Builder, _search: Search): Awaitable<Builder> {
    return builder;
  }

  /** @internal */
  override get runsDeclaration(): 'searchFields' {
    return 'searchFields';
  }

  /** @internal */
  override declaredPaths({ route }: RouteWithEntity): string[] {
    const { searchFields } = route.declarations;
    return typeof searchFields === 'object' ? searchFields.map((field) => parseSearchField(field).path) : [];
  }

  /** @internal */
  override inspectRoute({ route, entity }: RouteWithEntity): Parameter[] {
    const { searchFields } = route.declarations;
    if (!searchFields && this.getSearchFields === SearchBackend.prototype.getSearchFields) return this.getParameters();
    for (const { path, lookup } of entity && typeof searchFields === 'object'
      ? searchFields.map(parseSearchField)
      : []) {
      resolveLookup(entity!, path, lookup, route.options);
    }
    const description = 'Terms that must all match. Put a phrase in double quotes.';
    return [
      { name: this.searchParam ?? route.names.search, schema: { type: 'string' }, description },
      ...this.getParameters(),
    ];
  }
}
