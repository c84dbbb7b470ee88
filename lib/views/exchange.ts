import type { HttpServer } from '@nestjs/common';
import type { ObjectLiteral } from 'typeorm';
import type { BaseFilterBackend } from '../backends/base.backend.js';
import { CONTEXT, contextOf, type FilterContext } from '../backends/context.js';
import { RequestError } from '../common/errors.js';
import type { HttpRequest } from '../common/types.js';
import type { FilterNode } from '../filters/tree.js';
import { Params } from '../params/params.js';
import { Database } from '../sql/database.js';
import type { Builder } from '../sql/typeorm.js';
import { ACTIONS } from './controllers/actions.js';
import type { GenericController } from './controllers/generic.controller.js';
import type { BasePermission } from './controllers/permissions.js';
import { type Address, addressOf } from './reads/links.js';
import type { Route } from './routes/route.js';

const FORBIDDEN = 'You do not have permission to perform this action.';
const NONE: ReadonlySet<string> = new Set();

/** One request on one route. All that is particular to a request is here, and none of it on a controller or a backend. */
export class Exchange implements FilterContext {
  readonly address: Address;
  readonly database: Database;
  trees: ReadonlyMap<object, FilterNode> = new Map();
  keys = NONE;
  facets = NONE;
  narrowedByClient = false;
  /** The backends have run. */
  filtered = false;
  /** One row is being looked up. */
  detail: boolean;
  /** A builder as `alwaysBackends` left it. */
  scoped: Builder | undefined;
  /** The builder that found the row of a detail route. */
  lookedUp: Builder | undefined;
  private parsed: Params | undefined;
  private controller: object | undefined;

  constructor(
    public route: Route,
    readonly request: HttpRequest,
    private readonly response: unknown,
    private readonly adapter: HttpServer,
  ) {
    this.address = addressOf(request);
    this.database = new Database(!this.reads, route.options.queryTimeout);
    this.detail = route.action !== undefined && ACTIONS[route.action].detail === true;
    Object.defineProperty(request, CONTEXT, { value: this, configurable: true });
  }

  get reads(): boolean {
    return this.request.method === 'GET' || this.request.method === 'HEAD';
  }

  get query(): string {
    return this.address.query;
  }

  get params(): Params {
    return (this.parsed ??= Params.from(this.query, this.route.options.limits));
  }

  get pathParams(): Readonly<Record<string, string | undefined>> {
    return (this.request.params ?? {}) as Record<string, string | undefined>;
  }

  /** The controller's instance. It is known once {@link Exchange.open} has run. */
  get view(): object {
    return this.controller!;
  }

  /** The controller, if it has the hooks of a generic one. */
  get generic(): GenericController<ObjectLiteral> | undefined {
    return this.route.generic ? (this.controller as GenericController<ObjectLiteral>) : undefined;
  }

  runs(backend: BaseFilterBackend): boolean {
    return !(this.detail && backend.listOnly);
  }

  /** Finds the controller and checks the route's permissions, once. */
  async open(): Promise<void> {
    if (this.controller) return;
    const { route, request } = this;
    const view = await route.injector.get(route.controller, request);
    route.supplyRepository(view);
    await this.permit(view);
    this.controller = view;
  }

  /** Throws a 403 unless each permission allows the request or, given one, the row. */
  async permit(view: object, row?: object): Promise<void> {
    const { route, request } = this;
    for (const given of route.permissions) {
      const permission = await route.injector.get<Partial<BasePermission>>(given, request);
      const check = (row ? permission.hasObjectPermission : permission.hasPermission)?.bind(permission);
      if (check && !(await check(request, view, row!))) throw new RequestError(403, permission.message ?? FORBIDDEN);
    }
  }

  setHeader(name: string, value: string): void {
    this.adapter.setHeader(this.response, name, value);
  }

  setStatus(status: number): void {
    this.adapter.status(this.response, status);
  }
}

export function exchangeOf(request: HttpRequest): Exchange {
  return contextOf(request) as Exchange;
}
