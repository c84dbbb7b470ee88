import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { FILTER_INPUT } from '../../backends/context.js';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError } from '../../common/errors.js';
import type { Awaitable, HttpRequest } from '../../common/types.js';
import { refuseUnknownKeys } from '../../params/unknown-keys.js';
import { listDeclarations, type ListOptions } from '../declarations/as-view.js';
import type { RequestContext } from '../request/context.js';
import { answerWithPage, filterRows } from './reads.js';

/** The lists of one reply by name. What a list does not declare, it takes from the controller. */
export type Querylist = Readonly<
  Record<string, ListOptions & { readonly queryset: SelectQueryBuilder<ObjectLiteral> }>
>;

export async function listMultiple(context: RequestContext): Promise<unknown> {
  const { route, request, params } = context;
  const view = context.view as { getQuerylist?(request: HttpRequest): Awaitable<Querylist> };
  const lists = await view.getQuerylist?.(request);
  if (!lists) throw new ConfigurationError('MultipleModelMixin needs its lists. Override getQuerylist(request).');

  const errors = new ErrorBag();
  const keys = new Set<string>();
  const pages: Record<string, unknown> = {};
  for (const [name, declared] of Object.entries(lists)) {
    const serve = async (listContext: RequestContext): Promise<unknown> => {
      const filtered = await filterRows(listContext, declared.queryset, 'list');
      for (const key of FILTER_INPUT.of(filtered)?.keys ?? []) keys.add(key);
      return answerWithPage(listContext, filtered);
    };
    pages[name] = await errors.attemptAsync(() => context.onRoute(route.with(listDeclarations(declared)), serve));
  }
  context.markFiltered();
  // A list that refused the request has not told which keys it reads.
  if (route.options.strict && errors.empty) refuseUnknownKeys(params, keys, errors);
  errors.throwIfAny();
  return pages;
}
