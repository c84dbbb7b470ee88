import type { Limits } from '../common/limits.js';
import type { PerRequest } from '../common/types.js';
import type { Field } from '../fields/field.js';
import type { Q } from '../q/q.js';
import type { DialectName } from './dialects/dialect.js';

/** Writes a condition. `column` is SQL, and `bind` turns a value into the placeholder of a bound parameter. */
export type LookupSql = (column: string, value: unknown, bind: (value: unknown) => string) => string;

/**
 * A lookup of your own.
 *
 * @example
 * ```ts
 * const longer: CustomLookup = {
 *   field: new IntegerField({ minValue: 0, maxValue: 1000 }),
 *   sql: (column, value, bind) => `LENGTH(${column}) > ${bind(value)}`,
 * };
 * ```
 */
export interface CustomLookup {
  /** Types the value. Default: the filter's own field. */
  readonly field?: Field;
  /** The SQL for every database, or for each that supports the lookup. */
  readonly sql: LookupSql | Readonly<Partial<Record<DialectName, LookupSql>>>;
}

/**
 * A count, sum, average, minimum or maximum over a relation.
 *
 * @example
 * ```ts
 * const longTracks: Aggregate = { count: 'tracks', where: Q({ milliseconds__gt: 600_000 }) };
 * ```
 */
export type Aggregate = (
  | { readonly count: string }
  | { readonly sum: string }
  | { readonly avg: string }
  | { readonly min: string }
  | { readonly max: string }
) & {
  /** Chooses the related rows. Its paths start at the related entity. A function runs once in a request that needs it. */
  readonly where?: Q | PerRequest<Q>;
};

/**
 * An SQL expression of your own.
 *
 * @example
 * ```ts
 * const seconds: SqlField = { type: 'float', sql: (column) => `${column('milliseconds')} / 1000.0` };
 * ```
 */
export interface SqlField {
  /** `column` gives the SQL of a property of the row, or of a to-one path from it. */
  readonly sql: (column: (path: string) => string, dialect: DialectName) => string;
  readonly type: 'text' | 'integer' | 'decimal' | 'float' | 'boolean' | 'date' | 'time' | 'datetime';
  /** A decimal's digits after the point. */
  readonly scale?: number;
}

/**
 * A condition as a boolean, which is never NULL.
 *
 * @example
 * ```ts
 * const mine: ConditionField = { is: (request: AuthedRequest) => Q({ owner: request.user.id }) };
 * ```
 */
export interface ConditionField {
  /** A function runs once in a request that needs it, and may be async. */
  readonly is: Q | PerRequest<Q>;
}

/** A value that the database computes for each row. Filters, orderings and serializers may name it like a column. */
export type ComputedField = Aggregate | ConditionField | SqlField;

/**
 * The options of `applyQ`.
 *
 * @example
 * ```ts
 * const sundays = applyQ(builder, Q({ createdAt__week_day: 1 }), { timeZone: 'Europe/Berlin' });
 * ```
 */
export interface SqlOptions {
  /** The zone of date transforms, and of date-times that are typed with no offset. Default UTC. */
  readonly timeZone?: string;
  /** The zone of the columns that store no offset. Default: the one in which the driver writes. */
  readonly storageTimeZone?: string;
  /** A date with no time, compared with a date-time, means that whole day in `timeZone`. Default false: its midnight. */
  readonly wholeDays?: boolean;
  /** Search and the text lookups that ignore case also ignore the accents of Latin letters. Default false. */
  readonly ignoreAccents?: boolean;
  readonly limits?: Partial<Limits>;
  readonly lookups?: Readonly<Record<string, CustomLookup>>;
  /** Fields that the database computes, which paths may name as if they were columns. */
  readonly computed?: Readonly<Record<string, ComputedField>>;
}

/**
 * Names a computed field in a declaration. It is checked at boot, since the entity's type does not have it.
 *
 * @example
 * ```ts
 * @Controller('albums')
 * @UseFilters(OrderingBackend)
 * @UseSerializer(new ModelSerializer(Album, { fields: ['id', 'title'] }))
 * @ComputedFields({ trackCount: { count: 'tracks' } })
 * @OrderingFields('title', computed('trackCount'))
 * class AlbumsController extends ListController<Album> {}
 * ```
 */
export function computed(name: string): ComputedName {
  return name as ComputedName;
}

/** The name of a computed field, as {@link computed} returns it. */
export type ComputedName = string & { readonly '~computed': true };
