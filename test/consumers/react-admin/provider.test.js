import assert from 'node:assert/strict';
import { test } from 'node:test';
import drf from 'ra-data-django-rest-framework';
import { httpClient } from './http-client.js';

const provider = drf.default(process.env.SAMPLE_URL, httpClient);

/** What react-admin asks for when a list sets nothing. */
const LIST = { pagination: { page: 1, perPage: 10 }, sort: { field: 'id', order: 'ASC' }, filter: {} };

const list = (resource, params) => provider.getList(resource, { ...LIST, ...params });
const getOne = async (resource, id) => (await provider.getOne(resource, { id })).data;
const create = async (resource, data) => (await provider.create(resource, { data })).data;
const update = async (resource, data) => (await provider.update(resource, { id: data.id, data })).data;
const idsOf = ({ data }) => data.map(({ id }) => id);

const createOrder = (values) =>
  create('orders', {
    customer: 1,
    invoiceDate: '2025-03-01T10:00:00.000Z',
    lines: [{ track: 1, unitPrice: 0.99, quantity: 2 }],
    ...values,
  });

test('lists a page, with the total', async () => {
  const page = await list('tracks', { pagination: { page: 2, perPage: 3 } });
  assert.deepEqual(idsOf(page), [4, 5, 6]);
  assert.equal(page.total, (await list('tracks', { sort: { field: 'id', order: 'DESC' } })).data[0].id);
});

test('searches, filters and sorts', async () => {
  const ids = [];
  for (const name of ['Zzyzx B', 'Zzyzx C', 'Zzyzx A']) ids.push((await create('artists', { name })).id);
  const [b, c, a] = ids;
  const sort = { field: 'name', order: 'DESC' };
  assert.deepEqual(idsOf(await list('artists', { filter: { q: 'zzyzx' }, sort })), [c, b, a]);
  assert.deepEqual(idsOf(await list('artists', { filter: { name__icontains: 'zzyzx c' } })), [c]);
});

test('filters by a list, and sorts by a field of a relation', async () => {
  const { data } = await list('tracks', {
    filter: { genre__in: [2, 3] },
    sort: { field: 'album.title', order: 'DESC' },
    pagination: { page: 1, perPage: 100 },
  });
  const titles = data.map(({ album }) => album.title);
  assert.deepEqual(new Set(data.map(({ genre }) => genre.id)), new Set([2, 3]));
  assert.deepEqual(titles, titles.toSorted().reverse());
});

test('gets one row, and many', async () => {
  const { data } = await list('artists');
  assert.deepEqual(await getOne('artists', 2), data[1]);
  assert.deepEqual((await provider.getMany('artists', { ids: [3, 1] })).data, [data[2], data[0]]);
});

test('gets the rows that refer to another', async () => {
  const mine = await createOrder({ customer: 2, billingCountry: 'Narnia' });
  await createOrder({ customer: 3, billingCountry: 'Narnia' });
  const params = { ...LIST, target: 'customer', id: 2, filter: { billingCountry: 'Narnia' } };
  assert.deepEqual(await provider.getManyReference('orders', params), { data: [mine], total: 1 });
});

test('saves a row that shows its relation as an object', async () => {
  const { id } = await create('albums', { title: 'Zzyzx Road', artist: 1 });
  const [shown] = (await list('albums', { filter: { title: 'Zzyzx Road', expand: 'artist' } })).data;
  assert.equal(shown.artist.id, 1);
  await update('albums', { ...shown, title: 'Renamed', artist: { ...shown.artist, id: 2 } });
  assert.deepEqual(await getOne('albums', id), { id, title: 'Renamed', artist: 2, tracks: [] });
});

test('saves an order with its lines', async () => {
  const order = await getOne('orders', (await createOrder()).id);
  assert.deepEqual(await update('orders', order), order);
  const lines = [
    { ...order.lines[0], quantity: 1 },
    { track: 2, unitPrice: 1.5, quantity: 2 },
  ];
  const saved = await update('orders', { ...order, lines });
  assert.deepEqual([saved.total, saved.lines[0].id, saved.lines[1].track], ['3.99', order.lines[0].id, 2]);
});

test('changes and deletes one row, and many', async () => {
  const orders = [await createOrder(), await createOrder(), await createOrder()];
  const ids = orders.map(({ id }) => id);
  const left = async () => idsOf(await list('orders', { filter: { billingCountry: 'Oz' } }));
  await provider.updateMany('orders', { ids, data: { billingCountry: 'Oz' } });
  await provider.delete('orders', { id: ids[0], previousData: orders[0] });
  assert.deepEqual(await left(), ids.slice(1));
  await provider.deleteMany('orders', { ids: ids.slice(1) });
  assert.deepEqual(await left(), []);
});

test('gets each error as a text, under the name of its input', async () => {
  await assert.rejects(createOrder({ customer: 999999, lines: [{ track: 1, unitPrice: 1 }] }), {
    status: 400,
    message: 'customer: There is no row with the id 999999. lines.0.quantity: This field is required',
    body: { errors: { customer: 'There is no row with the id 999999.', 'lines.0.quantity': 'This field is required' } },
  });
  await assert.rejects(list('artists', { sort: { field: 'age', order: 'ASC' } }), { message: /Cannot order by "age"/ });
  await assert.rejects(getOne('artists', 999999), { status: 404, message: 'Not found.' });
});
