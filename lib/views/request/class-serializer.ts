// How a route's replies pass through Nest's ClassSerializerInterceptor.
import type { NestInterceptor } from '@nestjs/common';
import { lastValueFrom, of } from 'rxjs';
import { getMetadataArgsStorage } from 'typeorm';
import { memo } from '../../common/memo.js';
import { isList, isRecord } from '../../common/types.js';
import { exposedNames, exposeKeys } from '../../serializers/class-transformer.js';
import { withoutExcluded } from '../../serializers/excluded.js';
import { classSerializersOf, interceptorsOf, isClassSerializer } from '../nest/enhancers.js';
import { executionOf } from '../nest/injector.js';
import type { Route } from '../routes/route.js';
import type { RequestContext } from './context.js';

const dropping = new WeakMap<Route, boolean>();
const valueClasses = new WeakMap<object, boolean>();

/** Whether an interceptor would empty a plain object. One that has a `type` makes that class of the reply first. */
function dropsPlainKeys(route: Route): boolean {
  return memo(dropping, route, () =>
    classSerializersOf(route).some(
      ({ strategy, excludeExtraneousValues, type }) => !type && (strategy === 'excludeAll' || excludeExtraneousValues),
    ),
  );
}

/** Whether a class is neither an entity nor a DTO, as that of a sum of money is. */
function isValueClass(type: object): boolean {
  return memo(
    valueClasses,
    type,
    () => exposedNames(type).length === 0 && !getMetadataArgsStorage().tables.some(({ target }) => target === type),
  );
}

function exposed(value: unknown): unknown {
  if (isList(value)) return value.map(exposed);
  if (!isRecord(value) || value instanceof Date) return value;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) {
    return exposeKeys(Object.fromEntries(Object.entries(value).map(([key, member]) => [key, exposed(member)])));
  }
  const { toJSON } = value;
  return typeof toJSON === 'function' && isValueClass(prototype.constructor) ? exposed(toJSON.call(value)) : value;
}

/**
 * Keeps the plain objects of a reply whole under `excludeAll` and `excludeExtraneousValues`. Entities and DTOs in it
 * are left to their own decorators. On any other route the reply is returned as it is.
 */
export function exposePlainObjects(route: Route, reply: unknown): unknown {
  return dropsPlainKeys(route) ? exposed(reply) : reply;
}

/** What the route's ClassSerializerInterceptors would make of a reply. `@Exclude` holds also where there are none. */
export async function classSerialized({ route, request, execution }: RequestContext, reply: unknown): Promise<unknown> {
  let value = exposePlainObjects(route, withoutExcluded(reply));
  for (const given of interceptorsOf(route).filter(isClassSerializer).reverse()) {
    const interceptor = await route.injector.get(given as NestInterceptor, request);
    const inner = of(value);
    value = await lastValueFrom(
      await interceptor.intercept(executionOf(execution, route.handler), { handle: () => inner }),
    );
  }
  return value;
}
