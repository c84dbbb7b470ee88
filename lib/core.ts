// All that works without Nest: filters, conditions, and their way into a TypeORM query builder.
import 'reflect-metadata';

export { ConfigurationError, type Errors, ValidationError } from './common/errors.js';
export type { Limits } from './common/limits.js';
export type { Parameter, Schema } from './common/openapi.js';
export type { Awaitable, HttpRequest, PerRequest } from './common/types.js';
export type { Lookup } from './q/lookups.js';
export { type Condition, type Group, Q } from './q/q.js';
export type { EntityClass } from './q/q-types.js';
export type { Data, Params, ParamsOptions } from './params/params.js';

export { BooleanField, NullBooleanField } from './fields/booleans.js';
export {
  type Choice,
  ChoiceField,
  type ChoiceOptions,
  type Choices,
  type ListField,
  MultipleChoiceField,
  TypedChoiceField,
  type TypedChoiceOptions,
  TypedMultipleChoiceField,
} from './fields/choices.js';
export {
  ComboField,
  type ComboOptions,
  type MultiValueField,
  type MultiValueOptions,
  type SplitDateTimeOptions,
} from './fields/composite.js';
export { DateField, DateTimeField, type TemporalOptions, TimeField } from './fields/dates.js';
export { Field, type FieldContext, type FieldOptions } from './fields/field.js';
export type { FilePathOptions, ImageOptions } from './fields/files.js';
export {
  EmailField,
  GenericIPAddressField,
  IPAddressField,
  type IPAddressOptions,
  URLField,
  type URLOptions,
  UUIDField,
} from './fields/identifiers.js';
export {
  DecimalField,
  type DecimalOptions,
  FloatField,
  IntegerField,
  type NumberField,
  type NumberOptions,
} from './fields/numbers.js';
export type { FieldLike } from './fields/standard-schema.js';
export {
  CharField,
  type CharOptions,
  RegexField,
  type RegexOptions,
  SlugField,
  type SlugOptions,
} from './fields/text.js';

export { and, not, or, separately } from './filters/combinators.js';
export { FieldFilter } from './filters/field-filter.js';
export {
  type CleanContext,
  type DestValuePair,
  Filter,
  type FilterOptions,
  type TypedFilterOptions,
} from './filters/filter.js';
export type { MethodValue } from './filters/method.js';
export { MultiValueFilter, type PartsFilter, SplitDateTimeFilter } from './filters/multi-value.js';
export { Optional } from './filters/optional.js';
export type { ParseResult } from './filters/parse-result.js';
export type { ParseOptions } from './filters/parse-state.js';
export { type FilterNode, type Filters, FilterTree } from './filters/tree.js';
export * from './filters/typed.js';

export { applyQ } from './sql/builders/apply-q.js';
export type { DialectName } from './sql/dialects/dialect.js';
export {
  type Aggregate,
  computed,
  type ComputedField,
  type ComputedName,
  type ConditionField,
  type CustomLookup,
  type LookupSql,
  type SqlField,
  type SqlOptions,
} from './sql/options.js';
export type { FacetValue } from './sql/reads/facets.js';
export { entityOf } from './sql/typeorm/builder.js';

export { BasePagination, type PaginationOptions } from './pagination/base.js';
export type { CountedPagination, CountOptions } from './pagination/counted.js';
export { type LimitOffsetOptions, LimitOffsetPagination } from './pagination/limit-offset.js';
export type { Page, PageContext, RowSource } from './pagination/page.js';
export { type PageNumberOptions, PageNumberPagination } from './pagination/page-number.js';
