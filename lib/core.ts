// All that works without Nest: filters, conditions, and their way into a TypeORM query builder.
import 'reflect-metadata';

export { ConfigurationError, type Errors, ValidationError } from './common/errors.js';
export type { Limits } from './common/limits.js';
export type { Schema } from './common/openapi.js';
export type { Lookup } from './q/lookups.js';
export { type Condition, type Group, Q } from './q/q.js';
export type { Data, Params } from './params/params.js';

export { BooleanField, NullBooleanField } from './fields/booleans.js';
export {
  ChoiceField,
  type ChoiceOptions,
  type Choices,
  MultipleChoiceField,
  TypedChoiceField,
  TypedMultipleChoiceField,
} from './fields/choices.js';
export { ComboField } from './fields/composite.js';
export { DateField, DateTimeField, type TemporalOptions, TimeField } from './fields/dates.js';
export { Field, type FieldContext, type FieldOptions } from './fields/field.js';
export { EmailField, GenericIPAddressField, IPAddressField, URLField, UUIDField } from './fields/identifiers.js';
export { DecimalField, type DecimalOptions, FloatField, IntegerField, type NumberOptions } from './fields/numbers.js';
export { CharField, type CharOptions, RegexField, SlugField } from './fields/text.js';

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
export { MultiValueFilter, SplitDateTimeFilter } from './filters/multi-value.js';
export { Optional } from './filters/optional.js';
export type { ParseResult } from './filters/parse-result.js';
export type { ParseOptions } from './filters/run.js';
export { type FilterNode, type Filters, FilterTree } from './filters/tree.js';
export * from './filters/typed.js';

export { applyQ } from './sql/builders/apply-q.js';
export { computed, type ComputedField, type ComputedName, type CustomLookup, type SqlOptions } from './sql/options.js';
export { entityOf } from './sql/typeorm/builder.js';

export { BasePagination, type PaginationOptions } from './pagination/base.js';
export { type LimitOffsetOptions, LimitOffsetPagination } from './pagination/limit-offset.js';
export type { Page, PageContext, RowSource } from './pagination/page.js';
export { type PageNumberOptions, PageNumberPagination } from './pagination/page-number.js';
