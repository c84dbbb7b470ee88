import type { EntityManager } from 'typeorm';
import type { Backend } from '../../backends/base.backend.js';
import type { ParameterNames } from '../../backends/context.js';
import { ConfigurationError, type Errors } from '../../common/errors.js';
import { DEFAULT_LIMITS } from '../../common/limits.js';
import type { HttpRequest, PerRequest } from '../../common/types.js';
import { chooseFrom, didYouMean } from '../../common/wording.js';
import { zoneOf } from '../../fields/zones.js';
import type { BasePagination } from '../../pagination/base.js';
import type { ParamsOptions } from '../../params/params.js';
import { isReserved } from '../../q/lookups.js';
import { type Renderer, verifyRenderers } from '../../renderers/renderer.js';
import type { SqlOptions } from '../../sql/options.js';
import type { RowChange } from '../../sql/writes/report.js';
import type { Permission } from './permissions.js';
import { entityNameOf, isPolicy, type Policy } from './policy.js';
import type { ChangeContext } from './write-context.js';

/** The defaults of every route. */
export interface FilternautOptions extends Omit<SqlOptions, 'computed' | 'timeZone'>, ParamsOptions {
  /** The zone of date transforms, of periods, and of date-times that are typed with no offset. A function gives each request its own. Default UTC. */
  readonly timeZone?: string | PerRequest<string | undefined>;
  /** The backends of a route that names none. */
  readonly backends?: readonly Backend[];
  /**
   * Backends that run on every route whatever it names, and on each related entity that a request reaches.
   *
   * @deprecated Use `policies`, which also decide who may write.
   */
  readonly alwaysBackends?: readonly Backend[];
  /** Which rows of each entity a caller may read and write. Make each with `policy()`. */
  readonly policies?: readonly Policy[];
  /** An entity that a route can reach, and that has no policy, stops the boot. Default false. */
  readonly requirePolicies?: boolean;
  /**
   * Gives the manager on whose connection all queries of a request run. It is called at the first query, so it sees a
   * transaction that was opened around the action. With `undefined`, connections come from the pool.
   */
  manager?(this: void, request: HttpRequest): EntityManager | undefined;
  /** Makes the exception for each refusal of a client's input, in place of the library's 400. */
  exceptionFactory?(this: void, errors: Errors): Error;
  /** The permissions of a route that names none. */
  readonly permissions?: readonly Permission[];
  /** Default: page numbers, with 20 rows and at most 100. `null` turns pagination off. */
  readonly pagination?: BasePagination | null;
  /** The exports of each list that has a serializer and names no renderers. Default: none. */
  readonly renderers?: readonly Renderer[];
  /** Refuses query parameters that nothing reads. Default false. */
  readonly strict?: boolean;
  /** Links start with the request's own origin (`absolute`, the default), with nothing (`relative`), or with this URL. */
  readonly links?: 'absolute' | 'relative' | `http${string}`;
  /** Other names for `search`, `ordering`, `where`, `facets`, `fields`, `expand`, `group`, `measures` and `format`. */
  readonly parameterNames?: Partial<ParameterNames>;
  /** The milliseconds after which PostgreSQL, MySQL or MariaDB cancels a statement, which gives a 503. */
  readonly queryTimeout?: number;
  /** Whether the app checks ETags of its own. With `false`, an unknown `If-Match` is always a 412. Default: a guess for each route. */
  readonly ownEtags?: boolean;
  /** Gives each error reply a `code` that a client can branch on. Default false. */
  readonly errorCodes?: boolean;
  /** Runs once for each write that changed something, inside its transaction and after the policies have passed. */
  onChange?(this: void, request: HttpRequest, changes: readonly RowChange[], write: ChangeContext): unknown;
}

/** The options once the time zone is known. */
export type ZonedOptions = Omit<FilternautOptions, 'timeZone'> & Pick<SqlOptions, 'timeZone'>;

/** The name of a request's time zone. One that does not exist is the app's mistake. */
export async function timeZoneFor({ timeZone }: FilternautOptions, request: HttpRequest): Promise<string | undefined> {
  const name = (typeof timeZone === 'function' ? await timeZone(request) : timeZone) ?? undefined;
  zoneOf(name);
  return name;
}

export const DEFAULT_PARAMETER_NAMES: ParameterNames = {
  search: 'search',
  ordering: 'ordering',
  where: 'where',
  facets: 'facets',
  fields: 'fields',
  expand: 'expand',
  group: 'group',
  measures: 'measures',
  format: 'format',
};

const OPTION_NAMES = Object.keys({
  alwaysBackends: true,
  backends: true,
  errorCodes: true,
  exceptionFactory: true,
  ignoreAccents: true,
  limits: true,
  links: true,
  lookups: true,
  manager: true,
  onChange: true,
  ownEtags: true,
  pagination: true,
  parameterNames: true,
  permissions: true,
  policies: true,
  queryTimeout: true,
  renderers: true,
  requirePolicies: true,
  splitEncodedCommas: true,
  storageTimeZone: true,
  strict: true,
  timeZone: true,
  wholeDays: true,
} satisfies Record<keyof FilternautOptions, true>);

/**
 * A warning for each key that is no option, since the compiler does not check what a factory returns. A misspelling
 * of an option for policies throws, because the app would run without them.
 */
export function unknownOptionWarnings(options: FilternautOptions): string[] {
  const unknown = Object.keys(options).filter((name) => !OPTION_NAMES.includes(name));
  return unknown.map((name) => {
    const policyOption = didYouMean(name.replace(/y$/, 'ies'), ['policies', 'requirePolicies']);
    if (policyOption) throw new ConfigurationError(`FilternautModule: "${name}" is no option.${policyOption}`);
    return `FilternautModule: "${name}" is no option, and is ignored.${didYouMean(name, OPTION_NAMES)}`;
  });
}

export function verifyOptions({
  timeZone,
  storageTimeZone,
  limits = {},
  lookups = {},
  links = 'absolute',
  queryTimeout = 1,
  policies = [],
  renderers = [],
  manager,
  exceptionFactory,
  onChange,
}: FilternautOptions): void {
  const refuse = (message: string): never => {
    throw new ConfigurationError(`FilternautModule: ${message}`);
  };
  if (typeof timeZone !== 'function') zoneOf(timeZone);
  zoneOf(storageTimeZone);
  verifyRenderers(renderers, 'FilternautModule: "renderers"');
  for (const [name, value] of Object.entries(limits)) {
    if (!(name in DEFAULT_LIMITS)) refuse(`"${name}" is no limit. ${chooseFrom(Object.keys(DEFAULT_LIMITS))}`);
    if (!Number.isSafeInteger(value) || value < 1) refuse(`the limit "${name}" must be a whole number from 1 up.`);
  }
  for (const name of Object.keys(lookups)) {
    if (isReserved(name) || !/^[a-z](?:_?[a-z\d])*$/i.test(name)) {
      refuse(`the lookup "${name}" needs a name of its own, of letters, digits and single underscores.`);
    }
  }
  if (links !== 'absolute' && links !== 'relative' && !URL.canParse(links)) {
    refuse('"links" must be "absolute", "relative" or a URL.');
  }
  for (const [index, given] of policies.entries()) {
    if (!isPolicy(given)) refuse('each of "policies" must come from policy(Entity, { read }).');
    if (policies.findIndex(({ entity }) => entity === given.entity) < index) {
      refuse(`${entityNameOf(given)} has two policies. Join their rules with and() or or().`);
    }
  }
  if (manager !== undefined && typeof manager !== 'function') {
    refuse('"manager" must be a function that takes the request and returns an EntityManager.');
  }
  if (exceptionFactory !== undefined && typeof exceptionFactory !== 'function') {
    refuse('"exceptionFactory" must be a function that takes the errors and returns an exception.');
  }
  if (onChange !== undefined && typeof onChange !== 'function') refuse('"onChange" must be a function.');
  if (!(queryTimeout > 0 && Number.isFinite(queryTimeout))) {
    refuse('"queryTimeout" must be a number of milliseconds above 0.');
  }
}
