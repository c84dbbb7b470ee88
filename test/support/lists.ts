import {
  applyQ,
  BaseFilterBackend,
  type BasePagination,
  CursorPagination,
  LimitOffsetPagination,
  PageNumberPagination,
  Q,
} from 'nestjs-filternaut';
import type { TestApp } from './app.js';

/** Keeps the rows of `request.user`. */
export class OwnerBackend extends BaseFilterBackend {
  filterQueryset(request, builder) {
    return applyQ(builder, Q({ ownerId: request.user?.id }));
  }
}

export const PAGINATIONS: [string, BasePagination][] = [
  ['page numbers', new PageNumberPagination({ pageSize: 2 })],
  ['limit and offset', new LimitOffsetPagination({ pageSize: 2 })],
  ['a cursor', new CursorPagination({ pageSize: 2 })],
];

/** Follows `next` to the end and `previous` back to the start, and returns the ids if both ways agree. */
export async function walk(app: TestApp, path: string, headers?: Record<string, string>) {
  const follow = async (link, side) => {
    const pages = [];
    while (link && pages.length < 500) {
      const { status, body } = await app.get(link, headers);
      if (status !== 200) throw new Error(`${link} gave ${status}: ${JSON.stringify(body)} ${app.errors}`);
      pages.push(body);
      link = body[side];
    }
    return pages;
  };
  const idsOf = (pages) => pages.flatMap(({ results }) => results.map(({ id }) => id));
  const forward = await follow(path, 'next');
  const back = [...(await follow(forward.at(-1).previous, 'previous')).reverse(), forward.at(-1)];
  if (String(idsOf(back)) !== String(idsOf(forward))) {
    throw new Error(`Forward: ${idsOf(forward)}. Back: ${idsOf(back)}.`);
  }
  return idsOf(forward);
}
