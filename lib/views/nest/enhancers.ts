// The pipes and the interceptors that run for a handler.
import type { Type } from '@nestjs/common';
import { wholeQueriesOf } from './arguments.js';
import type { Injector } from './injector.js';
import { metadataList, NEST_KEYS } from './metadata.js';

/** A handler, and the app that it is in. */
export interface HandlerSite {
  readonly controller: Type<object>;
  readonly name: string;
  readonly handler: object;
  readonly injector: Injector;
}

/** The pipes or interceptors that run for a handler, as objects to read settings from. */
function enhancersOf(
  { controller, handler, injector }: HandlerSite,
  kind: 'pipes' | 'interceptors',
  more: unknown[] = [],
): object[] {
  const local = [controller, handler].flatMap((target) => metadataList(`__${kind}__`, target));
  return [...injector.globals(kind), ...local, ...more].flatMap((given) =>
    typeof given === 'function' ? injector.sharedOrBlank(given as Type<object>) : (given ?? []),
  );
}

/** The interceptors that run for a handler, the outermost first. Each is an instance, or a class to make one of. */
export function interceptorsOf({ controller, handler, injector }: HandlerSite): object[] {
  const local = [controller, handler].flatMap((target) => metadataList(NEST_KEYS.interceptors, target));
  return [...injector.globals('interceptors'), ...local] as object[];
}

interface ClassSerializerOptions {
  readonly strategy?: string;
  readonly excludeExtraneousValues?: boolean;
  readonly type?: unknown;
  readonly groups?: readonly string[];
}

export const isClassSerializer = (interceptor: object): boolean =>
  'transformToPlain' in (typeof interceptor === 'function' ? (interceptor.prototype as object) : interceptor);

/** The options of each ClassSerializerInterceptor that runs for a handler. */
export function classSerializersOf(site: HandlerSite): ClassSerializerOptions[] {
  const [own] = [site.handler, site.controller].flatMap(
    (target) => (Reflect.getMetadata('class_serializer:options', target) as ClassSerializerOptions | undefined) ?? [],
  );
  return enhancersOf(site, 'interceptors')
    .filter(isClassSerializer)
    .map((interceptor) => ({ ...(interceptor as { defaultOptions?: object }).defaultOptions, ...own }));
}

/** Whether a ValidationPipe refuses the keys that the handler's `@Query()` DTO does not declare. */
export function forbidsUnknownQuery(site: HandlerSite): boolean {
  const forbids = ({ validatorOptions: options }: { validatorOptions?: Record<string, unknown> }): boolean =>
    Boolean(options?.whitelist && options.forbidNonWhitelisted);
  return wholeQueriesOf(site).some(({ type, pipes }) => type && enhancersOf(site, 'pipes', pipes).some(forbids));
}
