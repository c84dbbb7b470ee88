import type { AggregateOptions } from './declarations.js';
import { decoratorFor } from './decorators.js';
import type { CheckedDecorator, MeasurePaths, NamedPaths } from './path-types.js';

/**
 * Declares the groups and the measures of the route that `AggregateModelMixin` adds.
 *
 * @example
 * ```ts
 * @Aggregates({
 *   groups: ['billingCountry', 'invoiceDate'],
 *   measures: { revenue: { sum: 'total' }, linesSold: { count: 'lines' } },
 * })
 * class InvoicesController extends AggregateModelMixin(ReadOnlyModelController<Invoice>) {}
 * // GET /invoices/aggregate?group=billingCountry,invoiceDate:month&ordering=-revenue
 * ```
 */
export function Aggregates<const A extends AggregateOptions>(
  options: A,
): CheckedDecorator<
  (A['groups'] extends readonly unknown[] ? NamedPaths<A['groups']> : never) | MeasurePaths<A['measures']>
> {
  return decoratorFor({ aggregates: options });
}
