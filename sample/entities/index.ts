import { Album, Artist, Genre, Playlist, Track } from './music.js';
import { Customer, Employee, Invoice, InvoiceLine } from './sales.js';

export { Album, Artist, Customer, Employee, Genre, Invoice, InvoiceLine, Playlist, Track };

/** Each comes after those that it refers to. */
export const ENTITIES = [Genre, Artist, Album, Track, Playlist, Employee, Customer, Invoice, InvoiceLine];
