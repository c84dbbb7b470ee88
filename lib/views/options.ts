import type { Backend } from '../backends/base.backend.js';
import type { ParameterNames } from '../backends/context.js';
import { ConfigurationError } from '../common/errors.js';
import { DEFAULT_LIMITS } from '../common/limits.js';
import { chooseFrom } from '../common/wording.js';
import { zoneOf } from '../fields/zones.js';
import type { BasePagination } from '../pagination/base.js';
import { BUILT_IN_LOOKUPS } from '../q/lookups.js';
import type { SqlOptions } from '../sql/options.js';
import type { Permission } from './controllers/permissions.js';

/** The defaults of every route. */
export interface FilternautOptions extends Omit<SqlOptions, 'computed'> {
  /** The backends of a route that names none. */
  readonly backends?: readonly Backend[];
  /** Backends that run on every route whatever it names, and on the related rows that it shows or links to. */
  readonly alwaysBackends?: readonly Backend[];
  /** The permissions of a route that names none. */
  readonly permissions?: readonly Permission[];
  /** Default: page numbers, with 20 rows and at most 100. `null` turns pagination off. */
  readonly pagination?: BasePagination | null;
  /** Refuses query parameters that nothing reads. Default false. */
  readonly strict?: boolean;
  /** Links start with the request's own origin (`absolute`, the default), with nothing (`relative`), or with this URL. */
  readonly links?: 'absolute' | 'relative' | `http${string}`;
  /** Other names for `search`, `ordering`, `where`, `facets`, `fields` and `expand`. */
  readonly parameterNames?: Partial<ParameterNames>;
  /** The milliseconds after which PostgreSQL, MySQL or MariaDB cancels a statement, which gives a 503. */
  readonly queryTimeout?: number;
}

export const DEFAULT_NAMES: ParameterNames = {
  search: 'search',
  ordering: 'ordering',
  where: 'where',
  facets: 'facets',
  fields: 'fields',
  expand: 'expand',
};

export function verifyOptions({
  timeZone,
  storageTimeZone,
  limits = {},
  lookups = {},
  links = 'absolute',
  queryTimeout = 1,
}: FilternautOptions): void {
  const refuse = (message: string): never => {
    throw new ConfigurationError(`FilternautModule: ${message}`);
  };
  zoneOf(timeZone);
  zoneOf(storageTimeZone);
  for (const [name, value] of Object.entries(limits)) {
    if (!(name in DEFAULT_LIMITS)) refuse(`"${name}" is no limit. ${chooseFrom(Object.keys(DEFAULT_LIMITS))}`);
    if (!Number.isSafeInteger(value) || value < 1) refuse(`the limit "${name}" must be a whole number from 1 up.`);
  }
  for (const name of Object.keys(lookups)) {
    if (BUILT_IN_LOOKUPS.includes(name) || !/^[a-z](?:_?[a-z\d])*$/i.test(name)) {
      refuse(`the lookup "${name}" needs a name of its own, of letters, digits and single underscores.`);
    }
  }
  if (links !== 'absolute' && links !== 'relative' && !URL.canParse(links)) {
    refuse('"links" must be "absolute", "relative" or a URL.');
  }
  if (!(queryTimeout > 0 && Number.isFinite(queryTimeout))) {
    refuse('"queryTimeout" must be a number of milliseconds above 0.');
  }
}
