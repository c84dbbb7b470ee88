import { afterAll, afterEach, beforeAll } from '@jest/globals';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { getRepositoryToken } from '@nestjs/typeorm';
import { FilternautModule, type FilternautOptions } from 'nestjs-filternaut';
import { DataSource } from 'typeorm';
import { openDatabase, type TestDatabase } from './database.js';

export const ADAPTER = process.env.TEST_ADAPTER === 'fastify' ? 'fastify' : 'express';

export interface AppSetup {
  controllers?: any[];
  providers?: any[];
  imports?: any[];
  /** The module's options, or `null` to leave the module out. */
  options?: FilternautOptions | null;
  trustProxy?: boolean;
  /** `false` leaves out the global guard that stands in for a login. */
  login?: boolean;
  /** Runs before the app starts. */
  configure?(app: any): unknown;
}

/** Stands in for a login: `request.user` is the JSON in the header `x-user`. */
const login = {
  canActivate(context) {
    const request = context.switchToHttp().getRequest();
    if (request.headers['x-user']) request.user = JSON.parse(request.headers['x-user']);
    return true;
  },
};

export const as = (user: object) => ({ 'x-user': JSON.stringify(user) });

/** Starts a real Nest app on loopback. `errors` holds what it logged, such as the cause of a 500. */
export async function startApp(dataSource: DataSource, setup: AppSetup) {
  const { controllers = [], providers = [], imports = [], options = {}, trustProxy = false } = setup;
  const stores = [
    { provide: DataSource, useValue: dataSource },
    ...dataSource.entityMetadatas
      .filter(({ target }) => typeof target === 'function')
      .map(({ target }) => ({
        provide: getRepositoryToken(target as any),
        useValue: dataSource.getRepository(target),
      })),
  ];
  const storeModule = { module: class StoreModule {}, global: true, providers: stores, exports: stores };
  const errors: string[] = [];
  const warnings: string[] = [];
  const logger = {
    log() {},
    warn: (warning) => warnings.push(warning),
    error: (error) => errors.push(String(error?.message ?? error)),
  };
  const module = await Test.createTestingModule({
    imports: [storeModule, ...(options ? [FilternautModule.forRoot(options)] : []), ...imports],
    controllers,
    providers,
  })
    .setLogger(logger)
    .compile();
  const app: any =
    ADAPTER === 'fastify'
      ? module.createNestApplication(new FastifyAdapter({ trustProxy }))
      : module.createNestApplication();
  if (ADAPTER === 'express') app.set('trust proxy', trustProxy);
  if (setup.login !== false) app.useGlobalGuards(login);
  await setup.configure?.(app);
  await app.listen(0, '127.0.0.1');
  const origin: string = await app.getUrl();

  const send = async (method: string, path: string, body?: unknown, headers: Record<string, string> = {}) => {
    const response = await fetch(path.startsWith('http') ? path : origin + path, {
      method,
      headers: body === undefined ? headers : { 'content-type': 'application/json', ...headers },
      body: body === undefined || typeof body === 'string' ? (body as string) : JSON.stringify(body),
    });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: /^[[{]/.test(text) ? JSON.parse(text) : text };
  };
  const get = (path: string, headers?: Record<string, string>) => send('GET', path, undefined, headers);
  /** The rows of a list, which must be a 200. */
  const rows = async (path: string, headers?: Record<string, string>): Promise<any[]> => {
    const { status, body } = await get(path, headers);
    if (status !== 200) throw new Error(`GET ${path} gave ${status}: ${JSON.stringify(body)} ${errors.at(-1) ?? ''}`);
    return body.results ?? body;
  };
  return {
    app,
    origin,
    errors,
    warnings,
    send,
    get,
    rows,
    ids: async (path: string, headers?: Record<string, string>) => (await rows(path, headers)).map(({ id }) => id),
    post: (path: string, body?: unknown, headers?: Record<string, string>) => send('POST', path, body, headers),
    put: (path: string, body?: unknown, headers?: Record<string, string>) => send('PUT', path, body, headers),
    patch: (path: string, body?: unknown, headers?: Record<string, string>) => send('PATCH', path, body, headers),
    delete: (path: string, headers?: Record<string, string>) => send('DELETE', path, undefined, headers),
    close: async () => {
      app.getHttpServer().closeAllConnections();
      await app.close();
    },
  };
}

export type TestApp = Awaited<ReturnType<typeof startApp>>;

/** Gives a test file a database of its own, and `serve`, whose apps last until the end of their test. */
export function useDatabase(
  entities: any[],
  seed?: (dataSource: DataSource) => Promise<unknown>,
  more?: Record<string, any>,
) {
  const apps: TestApp[] = [];
  const database = {
    async serve(setup: AppSetup | any[]) {
      const app = await startApp(database.dataSource, Array.isArray(setup) ? { controllers: setup } : setup);
      apps.push(app);
      return app;
    },
  } as TestDatabase & { serve(setup: AppSetup | any[]): Promise<TestApp> };
  beforeAll(async () => {
    Object.assign(database, await openDatabase(entities, more));
    await seed?.(database.dataSource);
  });
  afterEach(() => Promise.all(apps.splice(0).map((app) => app.close())));
  afterAll(() => database.close());
  return database;
}
