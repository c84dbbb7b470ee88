import type { ObjectLiteral } from 'typeorm';
import type { OrderingField } from '../../backends/context.js';
import type { FilterFieldsItem } from '../../backends/filter-set.js';
import { ConfigurationError } from '../../common/errors.js';
import { isList, type PerRequest } from '../../common/types.js';
import { type DestOf, type Filters, isFilterNode } from '../../filters/tree.js';
import type { BasePagination } from '../../pagination/base.js';
import { dotted } from '../../q/lookups.js';
import { type Renderer, verifyRenderers } from '../../renderers/renderer.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerFunction } from '../../serializers/options.js';
import { type OrderOptions, termOf } from '../../sql/model/order-term.js';
import type { ComputedField } from '../../sql/options.js';
import { addDeclarations, type Class, type Declarations } from './declarations.js';
import type { CheckedDecorator, KeyPaths, NamedPaths, OrderPaths, SearchPaths } from './path-types.js';
import type { Permission } from './permissions.js';

/** Makes a decorator that records these declarations on a class or a handler. */
export function decoratorFor(declarations: Declarations): ClassDecorator & MethodDecorator & CheckedDecorator<never> {
  return (target: object, method?: string | symbol) =>
    addDeclarations((method === undefined ? target : target.constructor) as Class, method, declarations);
}

function listOrFunction<T>(fields: readonly (T | PerRequest<readonly T[]>)[]): readonly T[] | PerRequest<readonly T[]> {
  return typeof fields[0] === 'function' ? (fields[0] as PerRequest<readonly T[]>) : (fields as T[]);
}

/**
 * Declares the filters that `FilternautBackend` runs: a filter, a tree, or an array, which means AND.
 *
 * @example
 * ```ts
 * @UseFilters(FilternautBackend)
 * @FilternautFilters(or(new CharFilter('name'), new CharFilter('composer')))
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?name=Blue&composer=Bach gives the tracks that match either.
 * ```
 */
export function FilternautFilters<const F extends Filters>(filters: F): CheckedDecorator<DestOf<F>>;
/** Makes a method the factory of its controller's filters: `(request) => filters`. OpenAPI shows those in `document`. */
export function FilternautFilters(options?: { readonly document: Filters }): MethodDecorator;
export function FilternautFilters(
  given?: Filters | { readonly document: Filters },
): CheckedDecorator<never> | MethodDecorator {
  if (isFilterNode(given) || isList(given)) return decoratorFor({ filters: given });
  return (prototype: object, factory?: string | symbol) => {
    if (factory === undefined) {
      throw new ConfigurationError(
        'On a class, @FilternautFilters needs filters. Without them it marks a factory method.',
      );
    }
    addDeclarations(prototype.constructor as Class, undefined, { filters: { factory, document: given?.document } });
  };
}

/**
 * Declares the filters that `FilterSetBackend` runs: paths, paths with their lookups, or `FilterSet` classes.
 *
 * @example
 * ```ts
 * @UseFilters(FilterSetBackend)
 * @FilterFields('genre', { milliseconds: ['gte', 'lte'] })
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?genre=2&milliseconds__gte=60000
 * ```
 */
export function FilterFields<const F extends readonly FilterFieldsItem[]>(...fields: F): CheckedDecorator<KeyPaths<F>> {
  return decoratorFor({ filterFields: fields });
}

/**
 * Declares the paths that `SearchBackend` searches. A term may stand anywhere in the text, unless the path has a
 * prefix: `^` for the start, `=` for the whole text, `$` for a regex, or `@` for full-text search.
 *
 * @example
 * ```ts
 * @UseFilters(SearchBackend)
 * @SearchFields('name', '^album.title')
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?search=love
 * ```
 */
export function SearchFields<const F extends readonly string[]>(...fields: F): CheckedDecorator<SearchPaths<F>>;
/** Chooses the search fields for each request. */
export function SearchFields(fields: PerRequest<readonly string[]>): ClassDecorator & MethodDecorator;
export function SearchFields(...fields: readonly (string | PerRequest<readonly string[]>)[]): CheckedDecorator<never> {
  return decoratorFor({ searchFields: listOrFunction(fields) });
}

/** Chooses the ordering fields for each request. */
export function OrderingFields(fields: PerRequest<readonly OrderingField[]>): ClassDecorator & MethodDecorator;
/**
 * Declares what `OrderingBackend` lets a client order by: paths, or `{ name: path }` and `{ name: { path, nulls, order } }`.
 *
 * @example
 * ```ts
 * @UseFilters(OrderingBackend)
 * @OrderingFields('name', { length: 'milliseconds' })
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?ordering=-length,name
 * ```
 */
export function OrderingFields<const F extends readonly OrderingField[]>(...fields: F): CheckedDecorator<NamedPaths<F>>;
export function OrderingFields(
  ...fields: readonly (OrderingField | PerRequest<readonly OrderingField[]>)[]
): CheckedDecorator<never> {
  return decoratorFor({ orderingFields: listOrFunction(fields) });
}

/** A path, with a minus sign for descending order. As an object, it can also say how its values sort. */
export type DefaultOrder = string | (OrderOptions & { readonly path: string });

export function orderTermsOf(ordering: readonly DefaultOrder[]): Declarations['defaultOrdering'] {
  return ordering.map(termOf);
}

/**
 * The order of a list when neither the client nor the builder gives one. The primary key breaks ties.
 *
 * @example
 * ```ts
 * @DefaultOrdering('-milliseconds', { path: 'composer', nulls: 'last' })
 * class TracksController extends ListController<Track> {}
 * ```
 */
export function DefaultOrdering<const F extends readonly DefaultOrder[]>(
  ...ordering: F
): CheckedDecorator<OrderPaths<F>> {
  return decoratorFor({ defaultOrdering: orderTermsOf(ordering) });
}

/**
 * Lets a client ask by `?facets=` how many rows have each value of a filter. Name each filter by its parameter.
 *
 * @example
 * ```ts
 * @UseFilters(FilterSetBackend)
 * @FilterFields('genre', 'composer')
 * @FacetFields('genre')
 * class TracksController extends ListController<Track> {}
 * // GET /tracks?composer=Bach&facets=genre
 * ```
 */
export function FacetFields(...sources: readonly string[]): ClassDecorator & MethodDecorator {
  return decoratorFor({ facetFields: sources });
}

/**
 * Declares fields that the database computes. They can be filtered, ordered by and shown like columns. Where the
 * compiler checks paths, wrap their names in `computed()`.
 *
 * @example
 * ```ts
 * @UseFilters(OrderingBackend)
 * @ComputedFields({ albumCount: { count: 'albums' } })
 * @OrderingFields(computed('albumCount'))
 * class ArtistsController extends ListController<Artist> {}
 * ```
 */
export function ComputedFields(fields: Readonly<Record<string, ComputedField>>): ClassDecorator & MethodDecorator {
  return decoratorFor({ computed: fields });
}

/**
 * What a detail route looks a row up by, in place of the primary key: paths, or `{ parameter: path }`.
 *
 * @example
 * ```ts
 * @LookupField('slug')
 * class AlbumsController extends ModelController<Album> {}
 * // GET /albums/first-light
 * ```
 */
export function LookupField<const F extends readonly (string | Readonly<Record<string, string>>)[]>(
  ...fields: F
): CheckedDecorator<NamedPaths<F>> {
  const entries = fields.flatMap((field) =>
    Object.entries(typeof field === 'string' ? { [field.replaceAll('.', '__')]: field } : field),
  );
  if (entries.length === 0) throw new ConfigurationError('@LookupField needs at least one field.');
  return decoratorFor({ lookupFields: entries.map(([parameter, path]) => [parameter, dotted(path)]) });
}

/**
 * Chooses the pagination. `null` turns it off, and the reply is then a bare array.
 *
 * @example
 * ```ts
 * @UsePagination(new CursorPagination({ pageSize: 50 }))
 * class TracksController extends ListController<Track> {}
 * ```
 */
export function UsePagination(pagination: BasePagination | null): ClassDecorator & MethodDecorator {
  if (typeof pagination !== 'object') {
    throw new ConfigurationError('@UsePagination takes an instance, such as new CursorPagination(), or null.');
  }
  return decoratorFor({ pagination });
}

export function serializerDeclarations(serializer: ModelSerializer | SerializerFunction<ObjectLiteral>): Declarations {
  if (typeof serializer === 'object') return { serializer };
  if (typeof serializer === 'function' && !/^class\b/.test(String(serializer))) {
    return { serializerFunction: serializer };
  }
  throw new ConfigurationError(
    '@UseSerializer takes an instance, such as new ModelSerializer(Album, { fields }), or a function, such as (album) => new AlbumDto(album).',
  );
}

/**
 * Chooses what rows show and what bodies may set. A function only shows rows: to make fields writable, use the decorator
 * a second time with a `ModelSerializer`.
 *
 * @example
 * ```ts
 * @UseSerializer((album: Album) => ({ id: album.id, name: album.title }))
 * class AlbumsController extends ReadOnlyModelController<Album> {}
 * ```
 */
export function UseSerializer<T extends ObjectLiteral>(
  serializer: ModelSerializer<T> | SerializerFunction<T>,
): ClassDecorator & MethodDecorator {
  return decoratorFor(serializerDeclarations(serializer));
}

/**
 * Lets a list answer `?format=`, or the matching `Accept`, with a file of all its rows. The list needs a serializer.
 * Naming any renderers, or none at all, replaces the module's.
 *
 * @example
 * ```ts
 * @UseRenderers(new CsvRenderer(), new NdjsonRenderer())
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title', 'artist.name'] }))
 * class AlbumsController extends ReadOnlyModelController<Album> {}
 * ```
 */
export function UseRenderers(...renderers: readonly Renderer[]): ClassDecorator & MethodDecorator {
  verifyRenderers(renderers, '@UseRenderers');
  return decoratorFor({ renderers });
}

/**
 * Adds permissions to a controller or a handler. Each must allow the request. Using the decorator, even with no
 * arguments, replaces the module's default permissions.
 *
 * @example
 * ```ts
 * @UsePermissions(IsAuthenticatedOrReadOnly)
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
export function UsePermissions(...permissions: readonly Permission[]): ClassDecorator & MethodDecorator {
  return decoratorFor({ permissions });
}

/**
 * Lets a GET handler under backends return something that they did not filter, which is otherwise an error. Its result
 * is sent as it is.
 *
 * @example
 * ```ts
 * @Controller('invoices')
 * @UseFilters(FilternautBackend)
 * @FilternautFilters(new CharFilter('billingCountry'))
 * class InvoicesController {
 *   @Get('currency')
 *   @Unfiltered()
 *   currency() {
 *     return { currency: 'EUR' };
 *   }
 * }
 * ```
 */
export function Unfiltered(): MethodDecorator {
  return decoratorFor({ unfiltered: true });
}
