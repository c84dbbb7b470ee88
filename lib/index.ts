export * from './core.js';

export type { Nulls, OrderOptions } from './sql/model/order-term.js';

export { type CursorOptions, CursorPagination } from './pagination/cursor.js';

export type { ChildOptions, ChildrenOptions } from './serializers/children-options.js';
export { ModelSerializer } from './serializers/model-serializer.js';
export type {
  FunctionField,
  InputSchema,
  OutputField,
  SerializerContext,
  SerializerFunction,
  SerializerOptions,
  ValidationContext,
  WritableField,
  WritableOptions,
} from './serializers/options.js';

export { type CsvOptions, CsvRenderer } from './renderers/csv.js';
export { NdjsonRenderer } from './renderers/ndjson.js';
export type { ExportData, ExportRow, Renderer } from './renderers/renderer.js';

export { type Backend, BaseFilterBackend } from './backends/base.backend.js';
export { optionsOf, type OrderingField, type ParameterNames, paramsOf } from './backends/context.js';
export { type FilterField, type FilterFieldsItem, FilterSet } from './backends/filter-set.js';
export { FilterSetBackend } from './backends/filter-set.backend.js';
export { FilternautBackend } from './backends/filternaut.backend.js';
export { OrderingBackend } from './backends/ordering.backend.js';
export { RankedSearchBackend } from './backends/ranked-search.backend.js';
export { SearchBackend } from './backends/search.backend.js';
export type { TreeBackend } from './backends/tree.backend.js';
export { WhereBackend } from './backends/where.backend.js';

export type { ListOptions, ViewOptions } from './views/declarations/as-view.js';
export * from './views/controllers/concrete.js';
export type { ActionName } from './views/declarations/action-table.js';
export { type ActionDecorator, type ActionOptions, Actions } from './views/declarations/actions.decorator.js';
export { Aggregates } from './views/declarations/aggregates.decorator.js';
export type { AggregateOptions } from './views/declarations/declarations.js';
export {
  ComputedFields,
  type DefaultOrder,
  DefaultOrdering,
  FacetFields,
  FilterFields,
  FilternautFilters,
  LookupField,
  OrderingFields,
  SearchFields,
  Unfiltered,
  UsePagination,
  UsePermissions,
  UseRenderers,
  UseSerializer,
} from './views/declarations/decorators.js';
export type { Draft } from './views/hooks/draft.js';
export type { ChangeContext, WriteContext } from './views/declarations/write-context.js';
export type { RowChange } from './sql/writes/report.js';
export type { ErrorCode } from './common/errors.js';
export type { RowActionContext, RowActionOptions } from './views/declarations/row-action.js';
export { RowAction } from './views/controllers/row-action.decorator.js';
export { Parent } from './views/declarations/parent.decorator.js';
export { Filtered, type FilterFunction } from './views/controllers/filtered.decorator.js';
export { type FilternautAsyncOptions, FilternautModule } from './views/filternaut.module.js';
export { GenericController } from './views/hooks/generic.controller.js';
export {
  AggregateModelMixin,
  BulkModelMixin,
  CreateModelMixin,
  DestroyModelMixin,
  ListModelMixin,
  MultipleModelMixin,
  RestoreModelMixin,
  RetrieveModelMixin,
  UpdateModelMixin,
} from './views/controllers/mixins.js';
export type {
  AggregateActions,
  BulkActions,
  ControllerClass,
  CreateActions,
  DestroyActions,
  ListActions,
  Mixed,
  MultipleActions,
  RestoreActions,
  RetrieveActions,
  UpdateActions,
} from './views/controllers/mixins.js';
export type { Querylist } from './views/actions/multiple.js';
export {
  type FieldRules,
  type Policy,
  policy,
  type PolicyRules,
  type Presets,
  type WriteKind,
  type WriteRule,
} from './views/declarations/policy.js';
export { visible } from './q/q.js';
export { adviseIndexes, type IndexAdvice } from './views/indexes/advise-indexes.js';
export type { IndexUse } from './views/indexes/uses.js';
export type { FilternautOptions } from './views/declarations/options.js';
export type { CheckedDecorator } from './views/declarations/path-types.js';
export {
  BasePermission,
  IsAdminUser,
  IsAuthenticated,
  IsAuthenticatedOrReadOnly,
  type Permission,
} from './views/declarations/permissions.js';

export { PermissionsGuard } from './views/boot/permissions.guard.js';

export { PolicyService, type PolicyServiceOptions } from './views/boot/policy.service.js';
