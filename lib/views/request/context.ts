import type { ServerResponse } from 'node:http';
import type { ExecutionContext, HttpServer } from '@nestjs/common';
import type { DataSource, EntityMetadata } from 'typeorm';
import { type BackendContext, backendContextOf, CONTEXT } from '../../backends/context.js';
import type { HttpRequest } from '../../common/types.js';
import { joinUrl } from '../../pagination/base.js';
import { Params } from '../../params/params.js';
import { Database } from '../../sql/connection/database.js';
import { ChildConditions } from '../../sql/model/child-criteria.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { verbOfAction } from '../declarations/action-table.js';
import { type Address, addressOf, segmentsOf } from '../routes/address.js';
import { fillParameters, patternOf } from '../routes/path-pattern.js';
import type { Route } from '../routes/route.js';
import { Access } from './access.js';
import { rulesOfAlwaysBackends } from './always-backends.js';
import type { Purpose } from './backends.js';
import type { FoundParent } from './parents.js';
import type { Presentation } from './presentation.js';

/** What Express's response and Fastify's reply have in common, and what only one of them has. */
export interface AdapterResponse extends Pick<ServerResponse, 'getHeader' | 'statusCode'> {
  send(payload?: unknown): unknown;
  readonly raw?: ServerResponse;
  readonly app?: { get(setting: string): unknown };
}

/** Where a row came from. Hooks pass only the row, so a later step finds the rest here. */
interface RowOrigin {
  /** The builder that found it. */
  readonly builder?: Builder;
  /** Its properties as they were loaded, if its entity has `afterLoad` listeners. */
  readonly loaded?: Readonly<Record<string, unknown>>;
  readonly presentation?: Presentation;
}

/** What the contexts of one request have in common. */
interface Shared {
  readonly execution: ExecutionContext;
  readonly adapter: HttpServer;
  readonly request: HttpRequest;
  readonly address: Address;
  readonly database: Database;
  readonly access: Access;
  readonly origins: WeakMap<object, RowOrigin>;
  params?: Params;
  childConditions?: ChildConditions;
  filtered?: true;
  parents?: readonly FoundParent[];
}

/** One request on one route: its parameters, its connection, and what its caller may see. It is frozen. */
export class RequestContext implements BackendContext {
  readonly request: HttpRequest;
  readonly address: Address;
  readonly database: Database;
  readonly access: Access;
  readonly origins: Shared['origins'];

  private constructor(
    private readonly shared: Shared,
    readonly route: Route,
    private readonly controller?: object,
  ) {
    this.request = shared.request;
    this.address = shared.address;
    this.database = shared.database;
    this.access = shared.access;
    this.origins = shared.origins;
    Object.freeze(this);
  }

  /** Makes the context of a request that has just reached a route. */
  static open(route: Route, execution: ExecutionContext, adapter: HttpServer): RequestContext {
    const request = execution.switchToHttp().getRequest<HttpRequest>();
    const { queryTimeout: timeout, manager } = route.options;
    const database = new Database({
      writes: !isRead(request),
      timeout,
      manager: manager && (() => manager(request)),
      isReplaceable: (dataSource: DataSource) => dataSource === route.injector.defaultDataSource(),
    });
    const access = accessOn(route, request, database);
    const shared = {
      execution,
      adapter,
      request,
      address: addressOf(request),
      database,
      access,
      origins: new WeakMap(),
    };
    return new RequestContext(shared, route).install();
  }

  /** The context of the same request once its permissions have let it in, on its route in the caller's time zone. Hooks find that one from then on. */
  admitted(view: object, route = this.route): RequestContext {
    const shared =
      route === this.route ? this.shared : { ...this.shared, access: accessOn(route, this.request, this.database) };
    return new RequestContext(shared, route, view).install();
  }

  /** Runs `work` as if the request were on another route. Hooks find that context until it is done. */
  async onRoute<T>(route: Route, work: (context: RequestContext) => Promise<T>): Promise<T> {
    try {
      return await work(new RequestContext(this.shared, route, this.controller).install());
    } finally {
      this.install();
    }
  }

  /**
   * The context of a copy of the request, with the method and the path of another route of the controller, and with
   * another query string. It shares the connection.
   */
  copyFor(route: Route, query: string): RequestContext {
    const method = route.action ? verbOfAction(route.action) : this.request.method;
    const path = route === this.route ? this.address.path : this.pathOn(route);
    const request = Object.create(this.request, {
      method: { value: method },
      ...(path !== this.address.path && { originalUrl: { value: joinUrl(path, this.query) } }),
    }) as HttpRequest;
    const shared = { ...this.shared, request, address: { path, query }, params: undefined };
    return new RequestContext(shared, route, this.controller).install();
  }

  get isAdmitted(): boolean {
    return this.controller !== undefined;
  }

  /** The controller's instance. Only an admitted context has it. */
  get view(): object {
    return this.controller!;
  }

  get execution(): ExecutionContext {
    return this.shared.execution;
  }

  get adapter(): HttpServer {
    return this.shared.adapter;
  }

  get response(): AdapterResponse {
    return this.execution.switchToHttp().getResponse();
  }

  /** Node's own response. Express extends it, and Fastify wraps it. */
  get rawResponse(): ServerResponse {
    return this.response.raw ?? (this.response as unknown as ServerResponse);
  }

  /** Whether the method is GET or HEAD. */
  get reads(): boolean {
    return isRead(this.request);
  }

  /** What the route reads rows for, unless a step says otherwise. */
  get purpose(): Purpose {
    return this.route.action?.detail ? 'detail' : 'list';
  }

  get query(): string {
    return this.address.query;
  }

  /** They are parsed at the first use, since a handler may have nothing to do with the library. */
  get params(): Params {
    return (this.shared.params ??= Params.from(this.query, this.route.options));
  }

  /** The rows that `@Parent` names. */
  get parents(): readonly FoundParent[] {
    return this.shared.parents ?? [];
  }

  setParents(parents: readonly FoundParent[]): void {
    this.shared.parents = parents;
  }

  get childConditions(): ChildConditions {
    return (this.shared.childConditions ??= new ChildConditions(this.request));
  }

  get pathParams(): Readonly<Record<string, string | undefined>> {
    return (this.request.params ?? {}) as Record<string, string | undefined>;
  }

  get builderContext(): BackendContext['builderContext'] {
    return this.builderContextFor(this.purpose);
  }

  builderContextFor(purpose: Purpose): BackendContext['builderContext'] {
    const { route, access, database } = this;
    return {
      options: route.options,
      visibility: access.visibility(purpose),
      runner: (builder) => database.givenRunner(builder),
    };
  }

  /** Whether the handler has had any builder filtered. The interceptor uses it to catch a handler that forgot to. */
  get hasFiltered(): boolean {
    return this.shared.filtered === true;
  }

  markFiltered(): void {
    this.shared.filtered = true;
  }

  setHeader(name: string, value: string): void {
    this.adapter.setHeader(this.response, name, value);
  }

  /** Adds a request header to the reply's `Vary`, beside any that a middleware has put there. */
  varyBy(header: string): void {
    const names = String(this.response.getHeader('Vary') ?? '').match(/[^\s,]+/g) ?? [];
    this.setHeader('Vary', [...new Set([...names, header])].join(', '));
  }

  setStatus(status: number): void {
    this.adapter.status(this.response, status);
  }

  /** The request's path with another handler's part at its end: `/albums/1/restore` for `/albums/1`. */
  private pathOn({ path }: Route): string {
    const segments = segmentsOf(this.address.path);
    const base = segments.slice(0, segments.length - patternOf(this.route.path).length);
    const valueOf = (parameter: string): string => encodeURIComponent(this.pathParams[parameter] ?? parameter);
    return `/${[...base, ...patternOf(path).map((segment) => fillParameters(segment, valueOf))].join('/')}`;
  }

  private install(): this {
    Object.defineProperty(this.request, CONTEXT, { value: this, configurable: true });
    return this;
  }
}

function accessOn(route: Route, request: HttpRequest, database: Database): Access {
  const { options, action, asksRequest } = route;
  const otherRules =
    options.alwaysBackends &&
    ((entity: EntityMetadata, purpose: Purpose) =>
      rulesOfAlwaysBackends({ route, request, database }, entity, purpose));
  return new Access({ options, request, action: action?.row?.name, asksRequest, otherRules });
}

const isRead = ({ method }: HttpRequest): boolean => method === 'GET' || method === 'HEAD';

export function contextOf(request: HttpRequest): RequestContext {
  return backendContextOf(request) as RequestContext;
}

/** The context of a request, if it has reached a route. */
export const openedContextOf = (request: HttpRequest): RequestContext | undefined =>
  (request as { [CONTEXT]?: RequestContext })[CONTEXT];
