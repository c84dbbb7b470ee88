import { Album, Artist, Genre, MediaType, Playlist, Track } from './music.js';
import { Customer, Employee, Invoice, InvoiceLine } from './sales.js';
import { Ticket, TicketEvent } from './support.js';
import { Wish, Wishlist } from './wishes.js';

export {
  Album,
  Artist,
  Customer,
  Employee,
  Genre,
  Invoice,
  InvoiceLine,
  MediaType,
  Playlist,
  Ticket,
  TicketEvent,
  Track,
  Wish,
  Wishlist,
};

/** Each comes after those that it refers to. */
export const ENTITIES = [
  Genre,
  MediaType,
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
  Ticket,
  TicketEvent,
];
