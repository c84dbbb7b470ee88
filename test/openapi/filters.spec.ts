import { describe, expect, it, jest } from '@jest/globals';
import { Controller, UseFilters } from '@nestjs/common';
import {
  BooleanFilter,
  CharFilter,
  ChoiceFilter,
  DateFilter,
  DateTimeFilter,
  DecimalFilter,
  EmailFilter,
  FieldFilter,
  Filter,
  FilternautBackend,
  FilternautFilters,
  FilterSetBackend,
  IntegerFilter,
  ListController,
  ModelSerializer,
  MultipleChoiceFilter,
  not,
  Optional,
  or,
  SplitDateTimeFilter,
  URLFilter,
  UsePagination,
  UseSerializer,
  UUIDFilter,
} from 'nestjs-filternaut';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { z } from 'zod';
import { useDatabase } from '../support/app.js';
import { Book, LIBRARY, Review } from '../support/library.js';
import { documentOf, INTEGER, listOf, MOMENTS, oneOf, TEXT } from './document.js';

const DECIMAL = { anyOf: [{ type: 'number' }, { ...TEXT, format: 'decimal' }] };

@Entity()
class Counter {
  @PrimaryColumn() id: number;
  @Column('bigint') hits: string;
}

const database = useDatabase([...LIBRARY, Counter]);

describe.each(MOMENTS)('filters in a document built %s', (moment) => {
  const describeList = async (options: object, entity: any = Book, backend: any = FilternautBackend) => {
    const view = ListController.asView({ path: 'rows', entity, backends: [backend], pagination: null, ...options });
    const document = await documentOf(database, moment, [view]);
    return {
      schemas: document.schemas('GET /rows'),
      parameters: document.parameters('GET /rows'),
      names: document.names('GET /rows'),
    };
  };

  it('have the type, format, bounds and choices of their field', async () => {
    const { schemas } = await describeList({
      filters: [
        new CharFilter('title', { maxLength: 60 }),
        new IntegerFilter('pages', { minValue: 0, maxValue: 999 }),
        new DecimalFilter('price'),
        new BooleanFilter('author.isAdmin'),
        new ChoiceFilter('status', { choices: ['open', 'closed'] }),
        new EmailFilter('author.name', { source: 'email' }),
        new URLFilter('author.name', { source: 'site' }),
        new UUIDFilter('author.name', { source: 'key' }),
        new DateFilter('reviews.deletedAt', { source: 'day' }),
        new DateTimeFilter('reviews.deletedAt', { source: 'at' }),
        new FieldFilter('reviews.stars', { source: 'stars', field: z.coerce.number().min(1).max(5) }),
        new Filter('author.country', { source: 'untyped' }),
      ],
    });
    expect(schemas).toEqual({
      title: { ...TEXT, maxLength: 60 },
      pages: { ...INTEGER, minimum: 0, maximum: 999 },
      price: DECIMAL,
      author__isAdmin: { type: 'boolean' },
      status: oneOf('open', 'closed'),
      email: { ...TEXT, format: 'email' },
      site: { ...TEXT, format: 'uri' },
      key: { ...TEXT, format: 'uuid' },
      day: { ...TEXT, format: 'date' },
      at: { ...TEXT, format: 'date-time' },
      stars: { type: 'number', minimum: 1, maximum: 5 },
      untyped: TEXT,
    });
  });

  it('have a key for each lookup, which decides the type', async () => {
    const lookups = ['exact', 'isnull', 'year__gte', 'date'] as const;
    const { schemas } = await describeList(
      { filters: new DateTimeFilter('deletedAt', { source: 'at', lookups }) },
      Review,
    );
    expect(schemas).toEqual({
      at: { ...TEXT, format: 'date-time' },
      at__isnull: { type: 'boolean' },
      at__year__gte: expect.objectContaining(INTEGER),
      at__date: { ...TEXT, format: 'date' },
    });
  });

  it('are arrays where they take a list', async () => {
    const { schemas } = await describeList({
      filters: [
        new IntegerFilter('pages', { lookups: ['in', 'range'] }),
        new MultipleChoiceFilter('status', { choices: ['open', 'closed'] }),
      ],
    });
    expect(schemas).toEqual({
      pages__in: listOf(INTEGER),
      pages__range: { ...listOf(INTEGER), minItems: 2, maxItems: 2 },
      status: listOf(oneOf('open', 'closed')),
    });
  });

  it('show a description, and a fixed default on the key of its lookup', async () => {
    const { schemas, parameters } = await describeList({
      filters: [
        new DecimalFilter('price', { lookups: ['gte', 'lte'], default: '1.50', defaultLookup: 'gte' }),
        new CharFilter('status', { default: 'open', description: 'Whether it can be lent.' }),
        new IntegerFilter('pages', { default: () => 100 }),
        new IntegerFilter('ownerId', { default: 1n }),
      ],
    });
    expect(schemas).toEqual({
      price__gte: { ...DECIMAL, default: 1.5 },
      price__lte: DECIMAL,
      status: { ...TEXT, default: 'open' },
      pages: INTEGER,
      ownerId: { ...INTEGER, default: 1 },
    });
    expect(parameters.status.description).toBe('Whether it can be lent.');
  });

  it('show a default in the form of its own schema', async () => {
    const instant = new Date('2024-03-01T00:00:00Z');
    const filters = [
      new DateFilter('deletedAt', { source: 'day', default: instant }),
      new DateTimeFilter('deletedAt', { source: 'at', default: instant }),
      new SplitDateTimeFilter('deletedAt', { source: 'split', default: instant }),
      new DecimalFilter('book.price', { lookups: ['in'], defaultLookup: 'in', default: ['1.50', '2'] }),
      new Filter('stars', { default: 5 }),
    ];
    const { schemas } = await describeList({ filters }, Review);
    expect(Object.entries(schemas).map(([name, schema]) => [name, schema.default])).toEqual([
      ['day', '2024-03-01'],
      ['at', '2024-03-01T00:00:00.000Z'],
      ['split_0', undefined],
      ['split_1', undefined],
      ['book__price', [1.5, 2]],
      ['stars', '5'],
    ]);
  });

  it('are required only where no request can do without that key', async () => {
    const required = true;
    const { parameters } = await describeList({
      filters: [
        new CharFilter('title', { required }),
        not(new CharFilter('author.name', { source: 'notBy', required })),
        new CharFilter('status', { required, default: 'open' }),
        new IntegerFilter('pages', { required, lookups: ['gte', 'lte'] }),
        new Optional(new IntegerFilter('ownerId', { required }), new DecimalFilter('price', { required })),
      ],
    });
    expect(Object.keys(parameters).filter((name) => parameters[name].required)).toEqual(['title', 'notBy']);
  });

  it('are the same when another copy of the package made them, as in an app that loads both builds', async () => {
    let other;
    await jest.isolateModulesAsync(async () => void (other = await import('nestjs-filternaut/core')));
    expect(other.Optional).not.toBe(Optional);
    const { parameters, schemas } = await describeList({
      filters: [
        new other.Optional(new other.CharFilter('title', { required: true })),
        new other.DecimalFilter('cost', { method: () => other.Q() }),
      ],
    });
    expect(parameters.title.required).toBe(false);
    expect(schemas.cost).toEqual(DECIMAL);
  });

  it('list once a source that several share', async () => {
    const shared = { source: 'q', lookups: ['icontains'] } as const;
    const filters = or(new CharFilter('title', shared), new CharFilter('author.name', shared));
    expect((await describeList({ filters })).names).toEqual(['q']);
  });

  it('list each part of a split value, once', async () => {
    const { schemas } = await describeList({ filters: new SplitDateTimeFilter('deletedAt', { source: 'at' }) }, Review);
    expect(schemas).toEqual({ at_0: { ...TEXT, format: 'date' }, at_1: expect.objectContaining(TEXT) });
  });

  it('take their type from the column under filterFields', async () => {
    const filterFields = ['author', 'author.isAdmin', { price: ['lt', 'in'], title: ['exact', 'icontains'] }];
    expect((await describeList({ filterFields }, Book, FilterSetBackend)).schemas).toEqual({
      author: INTEGER,
      author__isAdmin: { type: 'boolean' },
      price__lt: DECIMAL,
      price__in: listOf(DECIMAL),
      title: TEXT,
      title__icontains: TEXT,
    });
  });

  it('are named by the declared lookup under filterFields, with the bare name as deprecated', async () => {
    const filterFields = [{ pages: ['gte'], title: ['exact'] }];
    const { parameters, schemas } = await describeList({ filterFields }, Book, FilterSetBackend);
    expect(schemas).toEqual({ pages: INTEGER, pages__gte: INTEGER, title: TEXT });
    expect(Object.keys(parameters).filter((name) => parameters[name].deprecated)).toEqual(['pages']);
    expect(parameters.pages.description).toBe('The same as `pages__gte`.');
  });

  it('take a bigint as the text that a row shows', async () => {
    const BIG = { anyOf: [INTEGER, { ...TEXT, format: 'int64' }] };
    const filterFields = [{ hits: ['exact', 'in'] }, 'id'];
    expect((await describeList({ filterFields }, Counter, FilterSetBackend)).schemas).toEqual({
      hits: BIG,
      hits__in: listOf(BIG),
      id: INTEGER,
    });
    expect((await describeList({ filters: new IntegerFilter('hits') }, Counter)).schemas).toEqual({ hits: BIG });
  });

  it('come from what a factory declares, or from a property, and the factory is not called', async () => {
    @UseFilters(FilternautBackend)
    @UsePagination(null)
    @UseSerializer(new ModelSerializer(Book, { fields: ['id'] }))
    abstract class Books extends ListController<Book> {}

    @Controller('declared')
    class Declared extends Books {
      @FilternautFilters({ document: [new IntegerFilter('pages')] })
      filters() {
        throw new Error('There is no request.');
      }
    }

    @Controller('silent')
    class Silent extends Books {
      @FilternautFilters()
      filters() {
        throw new Error('There is no request.');
      }
    }

    @Controller('property')
    class Property extends Books {
      filternautFilters = [new CharFilter('title')];
    }

    const { schemas } = await documentOf(database, moment, [Declared, Silent, Property]);
    expect(schemas('GET /declared')).toEqual({ pages: INTEGER });
    expect(schemas('GET /silent')).toEqual({});
    expect(schemas('GET /property')).toEqual({ title: TEXT });
  });
});
