import { Controller, UseFilters } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import {
  FilterFields,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  or,
  policy,
  Q,
  UseSerializer,
  visible,
} from 'nestjs-filternaut';
import { Wish, Wishlist } from '../entities/index.js';
import { customerOf, requireCustomer } from './login.js';

/** Anyone may read a shared wishlist. Only its customer may read a private one, or change either. */
export const WISH_POLICIES = [
  policy(Wishlist, {
    read: (request) => or(Q({ shared: true }), Q({ customer: customerOf(request) ?? null })),
    write: (request) => Q({ customer: requireCustomer(request) }),
    presets: (request) => ({ customer: Number(requireCustomer(request)) }),
  }),
  policy(Wish, {
    read: () => visible('wishlist'),
    write: (request) => Q({ wishlist__customer: requireCustomer(request) }),
  }),
];

@Controller('wishlists')
@ApiHeader({ name: 'X-Customer-Id', required: false })
@UseFilters(FilterSetBackend)
@FilterFields('shared', 'wishes.track')
@UseSerializer(
  new ModelSerializer(Wishlist, {
    fields: ['id', 'name', 'shared', 'customer.firstName', 'wishes.id', 'wishes.track.name'],
    writable: ['name', 'shared'],
  }),
)
export class WishlistsController extends ModelController<Wishlist> {}

@Controller('wishes')
@ApiHeader({ name: 'X-Customer-Id', required: false })
@UseFilters(FilterSetBackend)
@FilterFields('wishlist', 'track')
@UseSerializer(new ModelSerializer(Wish, { fields: ['id', 'wishlist', 'track'], writable: ['wishlist', 'track'] }))
export class WishesController extends ModelController<Wish> {}
