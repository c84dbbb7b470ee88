import { describe, expect, test } from '@jest/globals';
import { Body, Controller, Patch, UseGuards } from '@nestjs/common';
import { Transform } from 'class-transformer';
import { IsArray } from 'class-validator';
import { BulkModelMixin, ModelController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';
import { z } from 'zod';
import { ADAPTER, useDatabase } from '../support/app.js';

@Entity()
class Topic {
  @PrimaryGeneratedColumn() id: number;
  @Column() name: string;
}

@Entity()
class Venue {
  @PrimaryGeneratedColumn() id: number;
  @Column() city: string;
  @Column() hall: string;
}

@Entity()
class Talk {
  @PrimaryGeneratedColumn() id: number;
  @Column() title: string;
  @Column('varchar', { nullable: true }) note: string | null;
  @Column() seats: number;
  @Column({ default: true }) listed: boolean;
  @Column({ default: 45 }) minutes: number;
  @Column('date', { nullable: true }) day: string | null;
  @Column('simple-array', { nullable: true }) languages: string[] | null;
  @Column('simple-json', { nullable: true }) setup: object | null;
  @ManyToOne(() => Topic) track: Topic | null;
  @ManyToMany(() => Topic) @JoinTable() topics: Topic[];
  @OneToOne(() => Venue) @JoinColumn() venue: Venue | null;
  @OneToMany(() => Slot, (slot) => slot.talk) slots: Relation<Slot>[];
}

@Entity()
class Slot {
  @PrimaryGeneratedColumn() id: number;
  @Column({ default: 9 }) hour: number;
  @Column() room: string;
  @ManyToOne(() => Talk, (talk) => talk.slots) talk: Relation<Talk>;
}

const db = useDatabase([Topic, Venue, Talk, Slot], async ({ manager }) => {
  for (const name of ['web', 'data']) await manager.save(Topic, { name });
});

const COLUMNS = ['title', 'note', 'seats', 'minutes', 'day', 'languages', 'setup', 'track', 'topics'];
const nested = (entity, writable) => ({ nested: new ModelSerializer<any>(entity, { fields: ['id'], writable }) });
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const MERGE = { 'content-type': 'application/merge-patch+json' };

function serve(options = {}, configure?: (app: any) => unknown) {
  const unlessSecret = { canActivate: (context) => context.switchToHttp().getRequest().body?.title !== 'secret' };
  @Controller('talks')
  @UseGuards(unlessSecret)
  @UseSerializer(
    new ModelSerializer<any>(Talk, {
      fields: ['id', ...COLUMNS, 'venue.id', 'venue.city', 'venue.hall', 'slots.hour', 'slots.room'],
      writable: [...COLUMNS, { venue: nested(Venue, ['city', 'hall']), slots: nested(Slot, ['hour', 'room']) }],
      ...options,
    }),
  )
  class Talks extends BulkModelMixin(ModelController<Talk>) {}

  @Controller('own')
  class Own {
    @Patch() change(@Body() body: unknown) {
      return { parsed: body !== undefined };
    }
  }
  return db.serve({ controllers: [Talks, Own], configure });
}

async function start(values = {}, ...setup: Parameters<typeof serve>) {
  const app = await serve(...setup);
  const { body: talk } = await app.post(`${setup[1] ? '/api' : ''}/talks`, { title: 'Old', seats: 5, ...values });
  return { app, talk, url: `/talks/${talk.id}` };
}

describe('a form', () => {
  test("takes a checkbox's value over that of the hidden input before it", async () => {
    const serializer = new ModelSerializer(Talk, { fields: ['listed'], writable: ['title', 'seats', 'listed'] });
    const app = await db.serve([ModelController.asView({ path: 'talks', serializer })]);
    const listed = async (inputs: string) => (await app.post('/talks', `title=a&seats=1&${inputs}`, FORM)).body.listed;
    expect([await listed('listed=false'), await listed('listed=false&listed=on')]).toEqual([false, true]);
  });

  test.each(['{"title":"b"}', '{ "title": "a=b&c", "topics": [1] }'])('is refused if it is JSON: %s', async (json) => {
    const app = await serve();
    const { id } = (await app.post('/talks', { title: 'a', seats: 1 })).body;
    const { status, body } = await app.patch(`/talks/${id}`, json, FORM);
    expect([status, body.message]).toEqual([415, expect.stringContaining('Send it as application/json.')]);
  });

  test('makes a list of its chosen options, however they are written', async () => {
    const app = await serve();
    for (const [inputs, topics] of [
      ['topics=2', [2]],
      ['topics=1&topics=2', [1, 2]],
      ['topics[]=2', [2]],
      ['topics%5B0%5D=1&topics%5B1%5D=2', [1, 2]],
      ['topics=&topics=2', [2]],
    ] as const) {
      const { body } = await app.post('/talks', `title=a&seats=1&languages=de&${inputs}`, FORM);
      expect(body).toMatchObject({ topics, languages: ['de'] });
    }
  });

  test('has NULL for an empty input where the column allows it, and text stays text', async () => {
    const filled = { note: 'n', minutes: 20, day: '2024-05-01', languages: ['de'], setup: {}, track: 1, topics: [1] };
    const { app, url } = await start(filled);
    const { body } = await app.patch(url, 'note=&seats=&minutes=+&day=&languages=&setup=&track=&topics=', FORM);
    const emptied = { note: '', day: null, languages: null, setup: null, track: null, topics: [] };
    expect(body).toMatchObject({ ...emptied, seats: 5, minutes: 20 });
  });

  test('has not sent an empty input whose column cannot be NULL', async () => {
    const app = await serve();
    expect((await app.post('/talks', 'title=a&seats=1&minutes=', FORM)).body.minutes).toBe(45);
    expect((await app.post('/talks', 'title=a&seats=', FORM)).body.errors).toEqual({
      seats: ['This field is required'],
    });
  });

  test('may have nested rows', async () => {
    const inputs = 'title=a&seats=1&slots[0][room]=A&slots[0][hour]=&slots[1][room]=B&slots[1][hour]=14';
    const { body } = await (await serve()).post('/talks', `${inputs}&venue[city]=Oslo&venue[hall]=1`, FORM);
    expect(body).toMatchObject({
      slots: [
        { room: 'A', hour: 9 },
        { room: 'B', hour: 14 },
      ],
      venue: { city: 'Oslo' },
    });
  });

  class SplittingDto {
    @Transform(({ value }) => value.split(' ')) @IsArray() languages: string[];
  }

  test.each([
    ['wants a list', z.object({ languages: z.array(z.string()) }), ['de en']],
    ['splits text', z.object({ languages: z.string().transform((text) => text.split(' ')) }), ['de', 'en']],
    ['is a DTO that splits text', SplittingDto, ['de', 'en']],
  ])('suits an input that %s', async (_, input, languages) => {
    const { id } = await db.dataSource.manager.save(Talk, { title: 'a', seats: 1 });
    const app = await serve({ input, writable: ['languages'] });
    expect((await app.patch(`/talks/${id}`, 'languages=de+en', FORM)).body).toMatchObject({ languages });
  });

  test('has rules that JSON does not get', async () => {
    const { app, url } = await start();
    expect(Object.keys((await app.patch(url, { topics: 1, minutes: '' })).body.errors)).toEqual(['minutes', 'topics']);
  });
});

describe('a merge patch', () => {
  test('changes what it names, also inside a JSON column and a nested one-to-one', async () => {
    const setup = { screen: { width: 4, height: 3 }, microphones: [1, 2], stage: true };
    const { app, url, talk } = await start({ note: 'n', setup, venue: { city: 'Oslo', hall: 'A' } });
    const patch = { note: null, setup: { screen: { width: 16 }, microphones: [3], stage: null }, venue: { hall: 'B' } };
    expect((await app.patch(url, patch, MERGE)).body).toEqual({
      ...talk,
      note: null,
      setup: { screen: { width: 16, height: 3 }, microphones: [3] },
      venue: { ...talk.venue, hall: 'B' },
    });
    expect((await app.patch(url, { setup: { stage: null } })).body.setup).toEqual({ stage: null });
  });

  test("is read by the app's own JSON parser, before the guards", async () => {
    const { app, url } = await start({}, {}, (nest) => {
      nest.setGlobalPrefix('api');
      if (ADAPTER === 'express') nest.useBodyParser('json', { limit: 100 });
      else nest.useBodyParser('application/json', { bodyLimit: 100 }, (_, body, done) => done(null, JSON.parse(body)));
    });
    const statusOf = async (title: string) =>
      (await app.patch(`/api${url}?a=b`, { title }, { 'content-type': 'Application/Merge-Patch+JSON; charset=utf-8' }))
        .status;
    expect([await statusOf('New'), await statusOf('secret'), await statusOf('x'.repeat(100))]).toEqual([200, 403, 413]);
  });

  test("is not read for another method, or for a route of the app's own", async () => {
    const { app, url } = await start();
    expect((await app.patch(url, '{', MERGE)).status).toBe(400);
    expect((await app.put(url, { title: 'New', seats: 1 }, MERGE)).status).toBe(415);
    expect((await app.patch('/own', {})).body.parsed).toBe(true);
    expect((await app.patch('/own', {}, MERGE)).body.parsed).not.toBe(true);
  });
});

test('a body of a type that nothing parsed is a 415, and a missing one is a 400', async () => {
  const { app, url, talk } = await start();
  for (const type of ['text/plain', 'application/xml', 'multipart/form-data; boundary=x']) {
    for (const [method, path] of [
      ['POST', '/talks'],
      ['PUT', url],
      ['PATCH', url],
      ['POST', '/talks/bulk'],
    ]) {
      const { status } = await app.send(method, path, { title: 'New', seats: 1 }, { 'content-type': type });
      expect([type, method, status]).toEqual([type, method, 415]);
    }
  }
  expect((await app.patch(url, '{}', { 'content-type': 'text/plain' })).body.message).toBe(
    'This route cannot read a body of type text/plain. Send it as application/json.',
  );
  expect([(await app.patch(url)).status, (await app.get(url)).body]).toEqual([400, talk]);
});
