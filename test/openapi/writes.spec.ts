import { describe, expect, it } from '@jest/globals';
import { Controller } from '@nestjs/common';
import { BulkModelMixin, ModelController, ModelSerializer, UseSerializer } from 'nestjs-filternaut';
import {
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  VersionColumn,
} from 'typeorm';
import { z } from 'zod';
import { useDatabase } from '../support/app.js';
import { documentOf, INTEGER, listOf, refTo } from './document.js';

@Entity()
class Product {
  @PrimaryColumn({ length: 10 }) sku: string;
  @Column() name: string;
}

@Entity()
class Address {
  @PrimaryGeneratedColumn() id: number;
  @Column() city: string;
}

@Entity()
class Basket {
  @PrimaryGeneratedColumn() id: number;
  @VersionColumn({ default: 1 }) version: number;
  @ManyToOne(() => Product) gift: Relation<Product> | null;
  @OneToOne(() => Address) @JoinColumn() address: Relation<Address> | null;
  @OneToMany(() => Line, (line) => line.basket) lines: Relation<Line>[];
}

@Entity()
class Line {
  @PrimaryGeneratedColumn() id: number;
  @Column('decimal', { precision: 6, scale: 2 }) price: string;
  @ManyToOne(() => Basket, (basket) => basket.lines) basket: Relation<Basket>;
  @ManyToOne(() => Product, { nullable: false }) product: Relation<Product>;
  @OneToMany(() => Note, (note) => note.line) notes: Relation<Note>[];
}

@Entity()
class Note {
  @PrimaryGeneratedColumn() id: number;
  @Column() text: string;
  @ManyToOne(() => Line, (line) => line.notes) line: Relation<Line>;
}

const database = useDatabase([Product, Address, Basket, Line, Note], ({ manager }) =>
  manager.save(Product, { sku: 'tea', name: 'Tea' }),
);

const note = new ModelSerializer(Note, { fields: ['id'], writable: ['text'] });
const line = new ModelSerializer(Line, {
  fields: ['id'],
  writable: ['price', 'product', 'basket', { notes: { nested: note, missing: 'keep' } }],
});
const address = new ModelSerializer(Address, { fields: ['id'], writable: ['city'] });
const baskets = (...fields: string[]) =>
  ModelController.asView({
    path: 'baskets',
    serializer: new ModelSerializer(Basket, {
      fields: ['id', ...fields],
      writable: ['gift', { lines: { nested: line }, address: { nested: address } }],
    }),
  });
const WITH_ROWS = ['gift.sku', 'gift.name', 'address.id', 'address.city', 'lines.id', 'lines.price', 'lines.product'];

const allows = (schema, value: unknown): boolean =>
  z.fromJSONSchema(schema, { defaultTarget: 'openapi-3.0' }).safeParse(value).success;

describe('a nested write', () => {
  it('has a named schema for each level, with an optional key and no link to the parent', async () => {
    const { schemas } = (await documentOf(database, 'before init', [baskets(...WITH_ROWS)])).written.components;
    expect(schemas.BasketInput.properties.lines).toMatchObject(listOf(refTo('LineNestedInput')));
    expect(schemas.BasketPatch.properties.lines).toMatchObject(listOf(refTo('LineNestedPatch')));
    expect(schemas.BasketInput.properties.lines.description).toContain('left out is deleted');
    expect(Object.keys(schemas.LineNestedInput.properties)).toEqual(['price', 'product', 'notes', 'id']);
    expect(schemas.LineNestedInput.required).toEqual(['price', 'product']);
    expect(schemas.LineNestedInput.properties.notes).toMatchObject(listOf(refTo('NoteNestedInput')));
    expect(schemas.LineNestedInput.properties.notes.description).toContain('left out is kept');
    expect(schemas.LineNestedPatch.required).toBeUndefined();
    expect(schemas.BasketInput.properties.address).toEqual({
      type: 'object',
      allOf: [refTo('AddressNestedInput')],
      nullable: true,
    });
  });

  it('is allowed by the document where the server takes it', async () => {
    const { body, server } = await documentOf(database, 'before init', [baskets(...WITH_ROWS)]);
    const tea = { price: '1.50', product: 'tea' };
    const bodies: [object, boolean][] = [
      [{}, true],
      [{ gift: 'tea' }, true],
      [{ gift: { sku: 'tea', name: 'Ignored' } }, true],
      [{ gift: null }, true],
      [{ gift: { name: 'Tea' } }, false],
      [{ address: { city: 'Oslo' } }, true],
      [{ address: {} }, false],
      [{ lines: [tea, { price: 2, product: { sku: 'tea' }, notes: [{ text: 'Loose' }] }] }, true],
      [{ lines: tea }, false],
      [{ lines: [{ price: 2 }] }, false],
      [{ lines: [{ ...tea, product: null }] }, false],
      [{ lines: [{ ...tea, notes: [{}] }] }, false],
    ];
    for (const [sent, isValid] of bodies) {
      const { status } = await server.post('/baskets', sent);
      expect([sent, status, allows(body('POST /baskets'), sent)]).toEqual([sent, isValid ? 201 : 400, isValid]);
    }
  });

  it.each([
    ['rows', WITH_ROWS],
    ['ids', ['gift', 'address', 'lines']],
  ])('may be a reply that shows its relations as %s', async (_form, fields) => {
    const { body, reply, server } = await documentOf(database, 'before init', [baskets(...fields)]);
    const sent = { gift: 'tea', address: { city: 'Oslo' }, lines: [{ price: 1, product: 'tea' }] };
    const { body: shown } = await server.post('/baskets', sent);
    expect(allows(reply('POST /baskets', 201), shown)).toBe(true);
    expect(allows(body('PUT /baskets/{id}'), shown)).toBe(true);
    expect((await server.put(`/baskets/${shown.id}`, shown)).body).toEqual(shown);
  });
});

it('a body has the version where the controller checks it', async () => {
  @Controller('checked')
  @UseSerializer(new ModelSerializer(Basket, { fields: [{ revision: 'version' }], writable: ['gift'] }))
  class Checked extends ModelController<Basket> {
    checkVersion = true;
  }
  const { body } = await documentOf(database, 'before init', [Checked, baskets('version')]);
  expect(body('PATCH /checked/{id}').properties.revision).toMatchObject(INTEGER);
  expect(body('PATCH /baskets/{id}').properties).not.toHaveProperty('version');
});

describe('an item of a bulk update', () => {
  it.each<[string, object, object, string[]]>([
    ['a key that is not "id"', { fields: ['sku', 'name'], writable: ['name'] }, {}, ['sku', 'id']],
    ['a renamed key', { fields: [{ code: 'sku' }, 'name'], writable: ['name'] }, {}, ['sku', 'code']],
    ['unknown keys refused', { fields: ['name'], writable: ['name'], unknownFields: 'refuse' }, {}, ['sku']],
    ['a strict schema', { fields: ['name'], input: z.strictObject({ name: z.string() }) }, {}, ['sku']],
    ['a look-up field', { fields: ['name'], writable: ['name'] }, { lookupFields: [{ ref: 'sku' }] }, ['ref']],
  ])('takes the key that it documents, with %s', async (title, options, more, names) => {
    const serializer = new ModelSerializer(Product, options as any);
    const view = BulkModelMixin(ModelController<Product>).asView({ path: 'products', serializer, ...more });
    const { body, server } = await documentOf(database, 'before init', [view]);
    expect(body('PATCH /products/bulk').items.required).toEqual([names[0]]);
    for (const key of names) {
      const name = `${title} ${key}`;
      expect((await server.patch('/products/bulk', [{ [key]: 'tea', name }])).body).toMatchObject([{ name }]);
    }
  });
});
