import { Album, Artist, Genre, Playlist, Track } from './music.js';
import { Customer, Employee, Invoice, InvoiceLine } from './sales.js';
import { Wish, Wishlist } from './wishes.js';

export { Album, Artist, Customer, Employee, Genre, Invoice, InvoiceLine, Playlist, Track, Wish, Wishlist };

/** Each comes after those that it refers to. */
export const ENTITIES = [
  Genre,
  Artist,
  Album,
  Track,
  Playlist,
  Employee,
  Customer,
  Invoice,
  InvoiceLine,
  Wishlist,
  Wish,
];
