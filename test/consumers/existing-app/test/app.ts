import { randomUUID } from 'node:crypto';
import type { INestApplication, Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { AppModule } from '../src/app.module';
import { hashPassword } from '../src/auth/passwords';
import { configure } from '../src/configure';
import { Role, User } from '../src/users/user.entity';
import { UsersModule } from '../src/users/users.module';

export const ON_POSTGRES = process.env.TEST_DB === 'postgres';
const SERVER = process.env.TEST_POSTGRES_URL ?? 'postgres://postgres@127.0.0.1:5432';

export const ADMIN = 'ada@example.com:password';
export const MEMBER = 'cy@example.com:password';

const USERS = [
  { name: 'Ada Stone', email: 'ada@example.com', role: Role.Admin, createdAt: '2024-01-10T12:00:00Z' },
  { name: 'Eve Marsh', email: 'eve@stone.example', role: Role.Editor, createdAt: '2024-02-10T12:00:00Z' },
  { name: 'Cy Brook', email: 'cy@example.com', createdAt: '2024-03-10T12:00:00Z' },
  { name: 'Bo 100%', email: 'bo@example.com', active: false, createdAt: '2024-04-10T12:00:00Z' },
  { name: 'Cy Brook', email: 'brook@example.com', createdAt: '2024-05-10T12:00:00Z' },
];

async function administer(sql: string) {
  const admin = await new DataSource({ type: 'postgres', url: `${SERVER}/postgres` }).initialize();
  await admin.query(sql).finally(() => admin.destroy());
}

/** Serves the app on a database of its own. Each test starts with the five users above, whose ids are 1 to 5. */
export function useApp(controllers: Type[] = []) {
  const name = `filternaut_test_${randomUUID().slice(0, 8)}`;
  const database: DataSourceOptions = ON_POSTGRES
    ? { type: 'postgres', url: `${SERVER}/${name}` }
    : { type: 'sqlite', database: ':memory:' };
  const logged: string[] = [];
  const record = (message: unknown) => logged.push(String(message));
  let app: INestApplication;
  const users = () => app.get(DataSource).getRepository(User);

  beforeAll(async () => {
    if (ON_POSTGRES) await administer(`CREATE DATABASE ${name}`);
    const module = await Test.createTestingModule({
      imports: [AppModule.on(database), UsersModule],
      controllers,
    }).compile();
    app = module.createNestApplication({ logger: { log() {}, warn: record, error: record } });
    configure(app);
    await app.listen(0, '127.0.0.1');
  });

  beforeEach(async () => {
    await app.get(DataSource).synchronize(true);
    for (const user of USERS) {
      await users().insert({ ...user, createdAt: new Date(user.createdAt), password: hashPassword('password') });
    }
  });

  afterAll(async () => {
    await app?.close();
    if (ON_POSTGRES) await administer(`DROP DATABASE ${name} WITH (FORCE)`);
  });

  async function send(method: string, path: string, body?: unknown, credentials = ADMIN) {
    const response = await fetch(`${await app.getUrl()}/api${path}`, {
      method,
      headers: { 'content-type': 'application/json', authorization: `Basic ${btoa(credentials)}` },
      body: JSON.stringify(body),
    });
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : undefined };
  }

  return { send, logged, nest: () => app, stored: () => users().find({ withDeleted: true, order: { id: 'ASC' } }) };
}
